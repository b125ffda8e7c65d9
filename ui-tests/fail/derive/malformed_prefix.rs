use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
#[api_error(prefix = "billing/")]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing,
}

fn main() {}
