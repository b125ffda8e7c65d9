use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 429)]
    Busy(#[api_error(retry_after)] u64),
}

fn main() {}
