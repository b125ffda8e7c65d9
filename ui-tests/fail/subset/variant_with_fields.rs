use api_envelope::{ApiError, subset};

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("No such note.")]
    #[api_error(status = 404)]
    NoteNotFound,
    #[error("Note {0} is locked.")]
    #[api_error(status = 423)]
    NoteLocked(u64),
}

subset!(ReadError: AppError { NoteNotFound, NoteLocked(_) });

async fn read() -> Result<String, ReadError> {
    Err(AppError::NoteNotFound)?
}

fn routes() -> axum::Router {
    axum::Router::new().route("/", axum::routing::get(read))
}

fn main() {}
