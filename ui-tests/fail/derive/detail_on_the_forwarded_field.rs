use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
#[error("Failed.")]
#[api_error(status = 401)]
struct AuthError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error(transparent)]
    #[api_error(transparent)]
    Auth(#[api_error(detail = "cause")] AuthError),

    #[error("{error}")]
    InLine {
        #[api_error(transparent)]
        error: AuthError,
        #[api_error(param)]
        line: u32,
    },
}

fn main() {}
