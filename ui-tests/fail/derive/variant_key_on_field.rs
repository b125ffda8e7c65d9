use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing { #[api_error(hint = "Ask.")] id: u8 },
}

fn main() {}
