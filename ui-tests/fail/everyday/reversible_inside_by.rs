#![allow(unused)]
use api_envelope::Sort;

struct Task {
    id: i64,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Task)]
enum TaskSort {
    #[sort(by(id = asc, reversible))]
    Id(i64),
}

fn main() {}
