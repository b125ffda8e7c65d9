use api_envelope::ApiError;

#[derive(Debug, thiserror::Error, ApiError)]
#[api_error(status = 409)]
enum AppError {
    #[error("Failed.")]
    #[api_error(grpc = tonic::Code::AlreadyExists)]
    AsInTonic,

    #[error("Failed.")]
    #[api_error(grpc = canceled)]
    Misspelled,

    #[error("Failed.")]
    #[api_error(grpc = ok)]
    NoError,

    #[error("Failed.")]
    #[api_error(grpc = aborted, meta(grpc = "ABORTED"))]
    Twice,
}

fn main() {}
