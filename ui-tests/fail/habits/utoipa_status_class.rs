#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = "4XX")]
    Missing,
}

fn main() {}
