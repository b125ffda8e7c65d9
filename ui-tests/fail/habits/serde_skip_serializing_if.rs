#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404)]
    Missing {
        #[api_error(detail, skip_serializing_if = "Option::is_none")]
        id: Option<u64>,
    },
}

fn main() {}
