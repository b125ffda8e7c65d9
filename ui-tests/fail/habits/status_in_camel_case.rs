#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = NotFound)]
    Missing,
}

fn main() {}
