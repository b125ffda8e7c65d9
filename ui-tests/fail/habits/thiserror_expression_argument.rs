#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 400, message = "{} are too many.", ids.len())]
    TooMany { ids: Vec<u64> },
}

fn main() {}
