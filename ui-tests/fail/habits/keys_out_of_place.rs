use api_envelope::ApiError;

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 400)]
enum AppError {
    #[api_error(message = "", NOT_FOUND)]
    Bare,
    #[api_error(message = "", shared = yes)]
    Flag,
    #[api_error(message = "", code NAME)]
    NoSign,
    #[api_error(message = "", status = (404))]
    Grouped,
    #[api_error(message = "{total}")]
    Unknown { from: u8, to: u8 },
    #[api_error(message = "", param = "id")]
    Twice(#[api_error(param)] String),
    #[api_error(message = "")]
    OnField(#[api_error(prefix = "A_")] u8),
}

fn main() {}
