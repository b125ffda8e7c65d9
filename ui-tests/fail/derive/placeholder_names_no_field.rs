use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, hint = "Ask for {nam}.")]
    Missing { name: u8 },
    #[error("Failed.")]
    #[api_error(status = 404, message = "{1}")]
    Index(u8),
    #[error("Failed.")]
    #[api_error(status = 404, param = "{}")]
    Unit,
}

fn main() {}
