#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 400, message = "Send {\"id\": 1}.")]
    Missing { id: u64 },
}

fn main() {}
