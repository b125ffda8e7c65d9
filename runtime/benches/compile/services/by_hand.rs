//! The service of `with_envelope.rs`, with only thiserror.

use axum::{
    Json, Router,
    extract::Path,
    http::StatusCode,
    response::{IntoResponse, Response},
    routing,
};

#[derive(Debug, thiserror::Error)]
enum AppError {
    #[error("Note {id} was not found.")]
    NoteNotFound { id: u64 },

    #[error("A note needs a title.")]
    TitleMissing,

    #[error("disk: {0}")]
    Disk(#[from] std::io::Error),
}

#[derive(serde::Serialize)]
struct ErrorBody {
    code: &'static str,
    message: String,
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        let (status, code) = match self {
            Self::NoteNotFound { .. } => (StatusCode::NOT_FOUND, "NOTE_NOT_FOUND"),
            Self::TitleMissing => (StatusCode::UNPROCESSABLE_ENTITY, "TITLE_MISSING"),
            Self::Disk(cause) => {
                tracing::error!(%cause, "request failed");
                return StatusCode::INTERNAL_SERVER_ERROR.into_response();
            }
        };
        (status, Json(ErrorBody { code, message: self.to_string() })).into_response()
    }
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Note {
    title: String,
}

async fn read_note(Path(id): Path<u64>) -> Result<Json<Note>, AppError> {
    if !std::fs::exists(id.to_string())? {
        return Err(AppError::NoteNotFound { id });
    }
    Ok(Json(Note { title: std::fs::read_to_string(id.to_string())? }))
}

async fn write_note(Path(id): Path<u64>, Json(note): Json<Note>) -> Result<Json<Note>, AppError> {
    if note.title.is_empty() {
        return Err(AppError::TitleMissing);
    }
    std::fs::write(id.to_string(), &note.title)?;
    Ok(Json(note))
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    tracing_subscriber::fmt::init();
    let app = Router::new().route("/notes/{id}", routing::get(read_note).put(write_note));
    axum::serve(tokio::net::TcpListener::bind("127.0.0.1:3000").await?, app).await
}
