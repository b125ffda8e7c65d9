use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error(transparent)]
    #[api_error(status = 400, message = "Not a number.")]
    Parse(#[from] std::num::ParseIntError),
}

fn main() {
    let error = AppError::from("x".parse::<u8>().unwrap_err());
    assert_eq!(error.status(), 400);
}
