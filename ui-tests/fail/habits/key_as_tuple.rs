use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

#[paginated(key = (created_at, id))]
async fn list(_page: PageRequest<u64>) -> Vec<App> {
    Vec::new()
}

fn main() {}
