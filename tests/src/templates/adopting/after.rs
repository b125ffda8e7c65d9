use api_envelope::{ApiError, Builtin, Contract, style};

#[derive(Debug, thiserror::Error, ApiError)]
#[api_error(rename_all = "snake_case")]
pub enum AppError {
    #[error("App {0} was not found.")]
    #[api_error(status = 404)]
    NotFound(u64),
    #[error("The key is not valid.")]
    #[api_error(status = 403, meta(kind = "auth"))]
    BadKey,
    #[error("Sign in first.")]
    #[api_error(status = 401, meta(kind = "auth"))]
    SignedOut,
    #[error("Too many builds.")]
    #[api_error(status = 429)]
    Busy(#[api_error(retry_after)] std::time::Duration),
    #[error("disk: {0}")]
    #[api_error(internal)]
    Disk(#[from] std::io::Error),
}

pub fn contract() -> Contract {
    Contract::new(style!("ours", { "message": message, "code": code, "type": meta.kind or "request" }))
        .errors::<AppError>()
        .builtin_code(Builtin::Internal, "internal")
        .builtin_message(Builtin::Internal, "Something went wrong.")
        .builtin_meta(Builtin::Internal, "kind", "server")
        .omit_header("x-request-id")
        .omit_header("x-should-retry")
        .omit_header("x-retry-class")
        .omit_header("www-authenticate")
}
