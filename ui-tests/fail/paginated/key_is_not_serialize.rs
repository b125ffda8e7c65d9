use api_envelope::{PageRequest, paginated};

#[derive(Clone, PartialEq)]
struct Id;

struct Row {
    id: Id,
}

#[paginated]
async fn list(_page: PageRequest<Id>) -> Vec<Row> {
    Vec::new()
}

fn main() {}
