const FINE: u16 = 200;
const MISSING: u16 = 404;
const CODE: &str = "no good";

#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("")]
    #[api_error(status = FINE)]
    A,
    #[error("")]
    #[api_error(status = 404, code = CODE)]
    B,
    #[error("")]
    #[api_error(status = MISSING, retry_after = 1)]
    C,
}

fn main() {}
