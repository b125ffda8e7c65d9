use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AuthError {
    #[error("Failed.")]
    #[api_error(status = 401)]
    Expired,
}

#[derive(Debug, thiserror::Error, ApiError)]
enum OfferError {
    #[error("Failed.")]
    #[api_error(status = 410, shared)]
    Expired,
}

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error(transparent)]
    #[api_error(transparent)]
    Auth(Box<AuthError>),
    #[error(transparent)]
    #[api_error(transparent)]
    Offer(OfferError),
}

fn main() {}
