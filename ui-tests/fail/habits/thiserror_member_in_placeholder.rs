#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, message = "No {range.start}.")]
    Missing { range: std::ops::Range<u8> },
}

fn main() {}
