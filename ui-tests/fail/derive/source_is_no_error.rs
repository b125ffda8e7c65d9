#[derive(Debug, api_envelope::ApiError)]
#[api_error(standalone, internal)]
struct Failed(#[source] String);

fn main() {}
