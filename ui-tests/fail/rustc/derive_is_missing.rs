#[derive(Debug, thiserror::Error)]
enum AppError {
    #[error("No such app.")]
    #[api_error(status = 404)]
    Missing,
}

fn main() {}
