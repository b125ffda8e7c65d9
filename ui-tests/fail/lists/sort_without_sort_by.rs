#![allow(unused)]
use api_envelope::{PageRequest, Sort, paginated};

#[derive(Clone)]
struct App {
    id: i64,
    name: String,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = App)]
enum AppSort {
    #[sort(by(id = desc))]
    Newest(i64),
}

#[paginated]
fn list(page: PageRequest<AppSort>) -> Vec<App> {
    Vec::new()
}

fn main() {}
