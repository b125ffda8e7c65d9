use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error(transparent)]
    #[api_error(transparent)]
    Io(std::io::Error),
}

fn main() {}
