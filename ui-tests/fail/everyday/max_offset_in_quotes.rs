#![allow(unused)]
use api_envelope::{Batch, PageRequest, paginated};

struct Task {
    id: i64,
    due: Option<i64>,
}

#[paginated(max_offset = "1000")]
fn list(page: PageRequest<i64>) -> Batch<Task> {
    Batch::new(Vec::new())
}

fn main() {}
