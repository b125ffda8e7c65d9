#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
#[api_error(rename_all(serialize = "snake_case"))]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing,
}

fn main() {}
