#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, content_type = "application/problem+json")]
    Missing,
}

fn main() {}
