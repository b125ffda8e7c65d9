use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

fn key(app: &App) -> i64 {
    app.created_at
}

#[paginated(key = key)]
async fn list(_page: PageRequest<u64>) -> Vec<App> {
    Vec::new()
}

fn main() {}
