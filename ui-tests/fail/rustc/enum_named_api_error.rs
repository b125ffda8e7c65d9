use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum ApiError {
    #[error("No such app.")]
    #[api_error(status = 404)]
    Missing,
}

fn main() {}
