use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 302)]
    Missing,
    #[error("Failed.")]
    #[api_error(status = 200)]
    Done,
    #[error("Failed.")]
    #[api_error(status = 600)]
    Odd,
}

fn main() {}
