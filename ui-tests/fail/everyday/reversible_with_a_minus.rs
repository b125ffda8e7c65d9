#![allow(unused)]
use api_envelope::Sort;

struct Task {
    id: i64,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Task)]
enum TaskSort {
    #[sort(by(id = desc), reversible, rename = "-id")]
    Id(i64),
}

fn main() {}
