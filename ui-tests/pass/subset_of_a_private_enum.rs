//! The lints stay quiet about what `subset!` and `from(…)` write.

#![deny(warnings, missing_docs, missing_debug_implementations, unused_qualifications)]

use api_envelope::{ApiError, Cause};

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("No such note.")]
    #[api_error(status = 404)]
    NoteNotFound,

    #[error(transparent)]
    #[api_error(internal, from(std::io::Error, std::fmt::Error))]
    Internal(Cause),
}

api_envelope::subset!(pub ReadError: AppError { NoteNotFound });

fn main() {
    assert_eq!(ReadError::from(AppError::NoteNotFound).code(), "NOTE_NOT_FOUND");
    assert_eq!(ReadError::from(std::fmt::Error).code(), "INTERNAL");
}
