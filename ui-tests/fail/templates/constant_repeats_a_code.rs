const CODE: &str = "A";

#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("")]
    #[api_error(status = 404)]
    A,
    #[error("")]
    #[api_error(status = 404, code = CODE)]
    B,
}

fn main() {}
