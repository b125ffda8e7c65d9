use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing,
    #[error("Failed.")]
    #[api_error(status = 404, code = "MISSING", shared, retry = transient)]
    Late,
}

fn main() {}
