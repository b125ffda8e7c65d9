use axum::{Json, http::StatusCode, response::{IntoResponse, Response}};

#[derive(Debug, thiserror::Error)]
pub enum AppError {
    #[error("App {0} was not found.")]
    NotFound(u64),
    #[error("The key is not valid.")]
    BadKey,
    #[error("Sign in first.")]
    SignedOut,
    #[error("Too many builds.")]
    Busy(std::time::Duration),
    #[error("disk: {0}")]
    Disk(#[from] std::io::Error),
}

#[derive(serde::Serialize)]
struct ErrorBody {
    message: String,
    code: &'static str,
    r#type: &'static str,
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        let (status, code, r#type) = match self {
            Self::NotFound(_) => (StatusCode::NOT_FOUND, "not_found", "request"),
            Self::BadKey => (StatusCode::FORBIDDEN, "bad_key", "auth"),
            Self::SignedOut => (StatusCode::UNAUTHORIZED, "signed_out", "auth"),
            Self::Busy(_) => (StatusCode::TOO_MANY_REQUESTS, "busy", "request"),
            Self::Disk(_) => (StatusCode::INTERNAL_SERVER_ERROR, "internal", "server"),
        };
        let mut message = self.to_string();
        if status.is_server_error() {
            tracing::error!("{message}");
            message = "Something went wrong.".to_owned();
        }
        let mut response = (status, Json(ErrorBody { message, code, r#type })).into_response();
        if let Self::Busy(wait) = self {
            response.headers_mut().insert("retry-after", wait.as_secs().into());
        }
        response
    }
}
