use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, retry_after = 60)]
    Missing,
    #[error("Failed.")]
    #[api_error(status = 429, retry = permanent)]
    Budget(#[api_error(retry_after)] std::time::Duration),
}

fn main() {}
