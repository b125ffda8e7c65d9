use api_envelope::{ApiError, Cause};

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("failed")]
    #[api_error(internal, from(std::io::Error))]
    Internal(Cause),
    #[error("failed")]
    #[api_error(internal)]
    Disk(#[from] std::io::Error),
}

fn read() -> Result<Vec<u8>, AppError> {
    Ok(std::fs::read("notes")?)
}

fn main() {}
