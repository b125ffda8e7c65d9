use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, hint = "a { b")]
    Missing,
    #[error("Failed.")]
    #[api_error(status = 404, hint = "a } b")]
    Close,
    #[error("Failed.")]
    #[api_error(status = 404, hint = "{0:z}")]
    Spec(u8),
}

fn main() {}
