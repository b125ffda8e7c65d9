#![deny(warnings)]
#![allow(dead_code)]

use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

#[paginated]
async fn list(owner: String, mut page: PageRequest<u64>) -> Vec<App> {
    let _ = page.after();
    Vec::new()
}

fn main() {}
