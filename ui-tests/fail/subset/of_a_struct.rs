use api_envelope::{ApiError, subset};

#[derive(Debug, thiserror::Error, ApiError)]
#[error("No such note.")]
#[api_error(status = 404)]
struct NoteNotFound;

subset!(ReadError: NoteNotFound { NoteNotFound });

fn main() {}
