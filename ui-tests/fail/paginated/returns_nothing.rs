use api_envelope::{PageRequest, paginated};

#[paginated]
async fn list(_page: PageRequest<u64>) {
    todo!()
}

fn main() {}
