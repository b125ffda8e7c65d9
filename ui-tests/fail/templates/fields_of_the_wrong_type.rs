#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("")]
    A(#[api_error(status)] String, #[api_error(code)] u8),
}

fn main() {}
