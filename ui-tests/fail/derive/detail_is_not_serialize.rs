use api_envelope::ApiError;

#[derive(Debug)]
struct Id;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing { #[api_error(detail)] id: Id },
}

fn main() {}
