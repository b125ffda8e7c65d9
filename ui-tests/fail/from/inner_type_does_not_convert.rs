use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("failed")]
    #[api_error(transparent, from(std::io::Error))]
    Billing(Declined),
}

#[derive(Debug, thiserror::Error, ApiError)]
#[error("Declined.")]
#[api_error(status = 402)]
struct Declined;

fn read() -> Result<Vec<u8>, AppError> {
    Ok(std::fs::read("notes")?)
}

fn main() {}
