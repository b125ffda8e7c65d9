use api_envelope::{ApiError, Cause};

#[derive(Debug, thiserror::Error, ApiError)]
#[api_error(from(std::io::Error))]
enum AppError {
    #[error("failed")]
    #[api_error(internal)]
    Internal(Cause),
}

fn main() {}
