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
    #[sort(by(name = asc, id = asc))]
    Name(i64, String),
}

fn main() {}
