use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

#[paginated]
async fn list(_page: PageRequest<u64>) -> api_envelope::Page<App> {
    todo!()
}

fn main() {}
