#![allow(dead_code)]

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
    #[api_error(status = 401, shared)]
    Expired,
    #[error(transparent)]
    #[api_error(transparent)]
    Auth(AuthError),
    #[error(transparent)]
    #[api_error(transparent)]
    Again(Box<AuthError>),
    #[error("Failed.")]
    #[api_error(internal)]
    Broken,
    #[error("Failed.")]
    #[api_error(internal)]
    AlsoBroken,
}

fn main() {
    assert_eq!(AppError::Expired.code(), AuthError::Expired.code());
}
