#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("disk: {0}")]
    Io(#[from] std::io::Error),
}

fn main() {}
