use api_envelope::paginated;

#[paginated]
struct Apps;

fn main() {}
