#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error("Not found.")]
    Missing,
}

fn main() {}
