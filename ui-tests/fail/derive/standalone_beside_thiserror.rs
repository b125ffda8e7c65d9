#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
#[api_error(standalone)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, message = "No such app.")]
    Missing,
}

fn main() {}
