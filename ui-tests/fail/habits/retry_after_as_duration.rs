#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 503, retry_after = Duration::from_secs(30))]
    Missing,
}

fn main() {}
