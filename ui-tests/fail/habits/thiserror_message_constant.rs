#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, message = NOT_FOUND_TEXT)]
    Missing,
}

fn main() {}
