#![allow(unused)]
use api_envelope::{PageRequest, Sort, paginated};

#[derive(Clone)]
struct App {
    id: i64,
    name: String,
}

#[paginated(opaque)]
fn list(page: PageRequest<String>) -> Vec<App> {
    Vec::new()
}

fn main() {}
