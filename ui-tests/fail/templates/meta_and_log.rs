#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("")]
    #[api_error(status = 400, meta(kind = auth, number, n = 1, n = 2))]
    A,
    #[error("")]
    #[api_error(status = 400, meta = "auth", log = warning)]
    B,
}

fn main() {}
