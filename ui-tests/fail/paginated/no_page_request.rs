use api_envelope::paginated;

struct App {
    id: u64,
    created_at: i64,
}

#[paginated]
async fn list(_owner: String) -> Vec<App> {
    Vec::new()
}

fn main() {}
