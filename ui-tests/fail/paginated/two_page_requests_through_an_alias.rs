use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

type Request = PageRequest<u64>;

#[paginated]
async fn list(_a: PageRequest<u64>, _b: Request) -> Vec<App> {
    Vec::new()
}

fn main() {}
