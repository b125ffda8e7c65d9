#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(NOT_FOUND)]
    Missing,
}

fn main() {}
