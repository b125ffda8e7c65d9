#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 404, message = "No app {self.id}.")]
    Missing { id: u64 },
}

fn main() {}
