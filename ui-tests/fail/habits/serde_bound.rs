#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
#[api_error(bound = "T: Debug")]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing,
}

fn main() {}
