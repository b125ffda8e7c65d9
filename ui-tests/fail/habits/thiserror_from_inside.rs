#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing {
        #[api_error(from)]
        id: std::io::Error,
    },
}

fn main() {}
