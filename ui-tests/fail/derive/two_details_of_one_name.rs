use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing {
        #[api_error(detail)]
        id: u8,
        #[api_error(detail = "id")]
        parent: u8,
    },
}

fn main() {}
