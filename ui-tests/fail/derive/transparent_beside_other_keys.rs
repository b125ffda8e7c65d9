use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AuthError {
    #[error("Failed.")]
    #[api_error(status = 401)]
    Expired,
}

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error(transparent)]
    #[api_error(transparent, status = 401)]
    Auth(AuthError),
}

fn main() {}
