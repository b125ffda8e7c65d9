#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 401, headers(("www-authenticate" = String)))]
    Missing,
}

fn main() {}
