#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(flatten)]
    Auth(std::io::Error),
}

fn main() {}
