use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(internal, status = 503)]
    Missing,
    #[error("Failed.")]
    #[api_error(internal)]
    Leak(#[api_error(detail = "id")] u8),
}

fn main() {}
