use api_envelope::ApiError;

#[derive(Debug, ApiError)]
#[api_error(standalone, internal, from(std::io::Error))]
struct Internal(String);

fn main() {}
