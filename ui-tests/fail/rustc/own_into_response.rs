#[derive(Debug, thiserror::Error, api_envelope::ApiError)]
#[error("No such app.")]
#[api_error(status = 404)]
struct AppError;

impl axum::response::IntoResponse for AppError {
    fn into_response(self) -> axum::response::Response {
        todo!()
    }
}

fn main() {}
