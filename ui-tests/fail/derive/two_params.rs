use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 400, param = "id")]
    Bad(#[api_error(param)] String),
}

fn main() {}
