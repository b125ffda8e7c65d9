use api_envelope::ApiError;

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 400, message = "")]
struct Twice(#[api_error(details)] u8, #[api_error(details)] u8);

fn main() {}
