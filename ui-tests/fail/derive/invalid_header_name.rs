use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 401)]
    A(#[api_error(header = "www authenticate")] String),
    #[error("Failed.")]
    #[api_error(status = 401)]
    B(#[api_error(header = "Content-Length")] u8),
    #[error("Failed.")]
    #[api_error(status = 429)]
    C(#[api_error(header = "retry-after")] u8),
}

fn main() {}
