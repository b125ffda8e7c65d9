use api_envelope::{PageRequest, paginated};

struct App {
    id: u64,
    created_at: i64,
}

trait Apps {
    #[paginated(sort(id = asc))]
    fn list(&self, page: PageRequest<u64>) -> Vec<App>;
}

fn main() {}
