#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 503, retry_after)]
    Busy(std::time::Duration),
}

fn main() {}
