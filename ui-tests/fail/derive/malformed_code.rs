use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, code = "not found")]
    Missing,
    #[error("Failed.")]
    #[api_error(status = 404, code = "")]
    Empty,
    #[error("Failed.")]
    #[api_error(status = 404, code = gone)]
    Bare,
}

fn main() {}
