use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

#[paginated(sort(create_at = desc, id = desc))]
async fn list(_page: PageRequest<(i64, u64)>) -> Vec<App> {
    Vec::new()
}

fn main() {}
