use api_envelope::{ApiError, Cause};

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("failed")]
    #[api_error(internal)]
    Internal(#[api_error(from(std::io::Error))] Cause),
}

fn main() {}
