#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
#[api_error(crate = "api_envelope")]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing,
}

fn main() {}
