#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(internal, from)]
    Io(std::io::Error),
}

fn main() {}
