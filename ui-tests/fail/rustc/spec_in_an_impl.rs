use api_envelope::{PageRequest, paginated};

struct App {
    id: i64,
}

impl App {
    #[paginated(spec = ListApps)]
    fn list(_: PageRequest<i64>) -> Vec<App> {
        Vec::new()
    }
}

fn main() {}
