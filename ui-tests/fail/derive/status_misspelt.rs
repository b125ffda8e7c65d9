use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = NOTFOUND)]
    Missing,
    #[error("Failed.")]
    #[api_error(status = "404")]
    Quoted,
}

fn main() {}
