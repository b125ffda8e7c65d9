#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(message = "No app {} in {:?}.", .0, .1, status = 404)]
    Missing(u64, String),
}

fn main() {}
