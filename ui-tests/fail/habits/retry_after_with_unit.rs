#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 503, retry_after = "30s")]
    Missing,
}

fn main() {}
