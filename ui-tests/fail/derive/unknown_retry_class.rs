use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, retry = Transient)]
    Missing,
    #[error("Failed.")]
    #[api_error(status = 404, retry = true)]
    Other,
}

fn main() {}
