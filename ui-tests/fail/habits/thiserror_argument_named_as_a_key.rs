#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 400, message = "Unknown code {}.", code)]
    Unknown { code: String },
}

fn main() {}
