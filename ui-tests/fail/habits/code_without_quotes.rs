#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, code = app_not_found)]
    Missing,
}

fn main() {}
