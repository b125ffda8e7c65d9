#[derive(Debug, api_envelope::ApiError)]
enum AppError {
    #[error("No such app.")]
    #[api_error(status = 404)]
    Missing,
    #[error("disk: {0}")]
    #[api_error(internal)]
    Disk(#[from] std::io::Error),
}

fn main() {}
