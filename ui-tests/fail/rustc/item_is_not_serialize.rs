use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

#[paginated]
async fn list(_page: PageRequest<u64>) -> Vec<App> {
    Vec::new()
}

fn app() -> axum::Router {
    axum::Router::new().route("/apps", axum::routing::get(list))
}

fn main() {}
