#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
#[error("Expired.")]
#[api_error(status = 401)]
struct AuthError;

#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error(transparent)]
    Auth(#[from] AuthError),
}

fn main() {}
