use api_envelope::{PageRequest, paginated};

#[paginated]
fn list(_page: PageRequest<u64>) -> String {
    String::new()
}

fn main() {}
