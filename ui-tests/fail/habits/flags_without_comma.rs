#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, semantic shared)]
    Missing,
}

fn main() {}
