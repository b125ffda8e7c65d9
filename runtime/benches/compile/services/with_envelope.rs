//! A small axum service on this crate. The `compile` benchmark builds it beside `by_hand.rs`.

use api_envelope::{
    ApiError, Contract,
    axum::{Json, Path},
};
use axum::{Router, routing};

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Note {id} was not found.")]
    #[api_error(status = 404)]
    NoteNotFound {
        #[api_error(detail)]
        id: u64,
    },

    #[error("A note needs a title.")]
    #[api_error(status = 422)]
    TitleMissing,

    #[error("disk: {0}")]
    #[api_error(internal)]
    Disk(#[from] std::io::Error),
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
    let app = Router::new()
        .route("/notes/{id}", routing::get(read_note).put(write_note))
        .layer(Contract::default().errors::<AppError>().layer());
    axum::serve(tokio::net::TcpListener::bind("127.0.0.1:3000").await?, app).await
}
