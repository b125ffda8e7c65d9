use api_envelope::subset;

#[derive(Debug, thiserror::Error)]
enum AppError {
    #[error("No such note.")]
    NoteNotFound,
}

subset!(ReadError: AppError { NoteNotFound });

fn main() {}
