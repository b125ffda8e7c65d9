#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
#[error(transparent)]
#[api_error(status = 400)]
enum AppError {
    Upload(std::io::Error),

    #[error("The number is malformed.")]
    Number(std::num::ParseIntError),
}

fn main() {}
