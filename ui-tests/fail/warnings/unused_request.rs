#![deny(warnings)]
#![allow(dead_code)]

use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

type Request = PageRequest<u64>;

#[paginated(key = u64::clone)]
#[utoipa::path(get, path = "/apps")]
fn list(page: Request) -> Vec<u64> {
    Vec::new()
}

fn main() {}
