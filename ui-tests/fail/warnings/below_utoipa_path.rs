#![deny(warnings)]
#![allow(dead_code)]

use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

#[utoipa::path(get, path = "/apps")]
#[paginated]
async fn list(_: PageRequest<u64>) -> Vec<App> {
    Vec::new()
}

fn main() {}
