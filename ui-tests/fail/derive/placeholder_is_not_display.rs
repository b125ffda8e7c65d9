use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, message = "{ids}")]
    Missing { ids: Vec<u8> },
}

fn main() {}
