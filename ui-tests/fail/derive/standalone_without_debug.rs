#[derive(api_envelope::ApiError)]
#[api_error(standalone, status = 404, message = "No such app.")]
struct Missing;

fn main() {}
