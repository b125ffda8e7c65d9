use api_envelope::{ApiError, Cause};

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("failed")]
    #[api_error(internal, from("std::io::Error"))]
    Internal(Cause),
}

fn main() {}
