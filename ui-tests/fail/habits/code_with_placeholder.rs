#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, code = "NO_APP_{id}")]
    Missing { id: u64 },
}

fn main() {}
