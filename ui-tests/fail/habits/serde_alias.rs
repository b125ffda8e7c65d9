#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, alias = "GONE")]
    Missing,
}

fn main() {}
