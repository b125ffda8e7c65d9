#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, help = "List the apps.")]
    Missing,
}

fn main() {}
