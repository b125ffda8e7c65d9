use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 400)]
    Bad(#[api_error(param)] Vec<u8>),
}

fn main() {}
