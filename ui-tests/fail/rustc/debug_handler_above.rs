use api_envelope::{PageRequest, paginated};

#[derive(serde::Serialize)]
struct App {
    id: u64,
    created_at: i64,
}

#[axum::debug_handler]
#[paginated]
async fn list(_page: PageRequest<u64>) -> Vec<App> {
    Vec::new()
}

fn main() {}
