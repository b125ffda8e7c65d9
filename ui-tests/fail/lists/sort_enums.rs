#![allow(unused)]
use api_envelope::{PageRequest, Sort, paginated};

#[derive(Clone, PartialEq, Sort)]
enum NoItem {
    #[sort(by(id = asc))]
    Oldest(i64),
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = App)]
struct NoEnum(i64);

#[derive(Clone, PartialEq, Sort)]
#[sort(of = App)]
enum Generic<T> {
    #[sort(by(id = asc))]
    Oldest(T),
}

fn main() {}
