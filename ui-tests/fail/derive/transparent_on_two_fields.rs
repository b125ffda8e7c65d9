use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AuthError {
    #[error("Failed.")]
    #[api_error(status = 401)]
    Expired,
}

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(transparent)]
    Auth(AuthError, u8),
}

fn main() {}
