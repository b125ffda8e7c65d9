use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

#[paginated]
fn list(_page: PageRequest<u64>) -> impl Future<Output = Vec<App>> {
    std::future::ready(Vec::new())
}

fn main() {}
