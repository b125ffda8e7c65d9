use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Failed.")]
    #[api_error(status = 99, code = "a b")]
    Missing,
    #[error("Failed.")]
    #[api_error(status = 404, hnit = "Ask.")]
    Other,
}

// The trait is still implemented.
fn contract() -> api_envelope::Contract {
    api_envelope::Contract::default().errors::<AppError>()
}

fn main() {}
