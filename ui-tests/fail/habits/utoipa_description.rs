#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, description = "No such app.")]
    Missing,
}

fn main() {}
