#![allow(unused)]
use api_envelope::{PageRequest, Sort, paginated};

#[derive(Clone)]
struct App {
    id: i64,
    name: String,
}

fn read(text: &str) -> i64 {
    0
}

#[paginated(read_cursor = read)]
fn list(page: PageRequest<i64>) -> Vec<App> {
    Vec::new()
}

fn main() {}
