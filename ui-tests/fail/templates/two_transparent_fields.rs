#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("")]
    A(#[api_error(transparent)] Box<Self>, #[api_error(transparent)] Box<Self>),
}

fn main() {}
