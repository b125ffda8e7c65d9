use api_envelope::{PageRequest, paginated};

#[derive(serde::Serialize)]
struct App {
    id: u64,
    created_at: i64,
}

struct Filter;

#[paginated]
async fn list(_page: PageRequest<u64, Filter>) -> Vec<App> {
    Vec::new()
}

fn app() -> axum::Router {
    axum::Router::new().route("/apps", axum::routing::get(list))
}

fn main() {}
