use api_envelope::ApiError;

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 404)]
struct AppError;

fn main() {}
