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


#[paginated(sort_by = AppSort, sort(id = desc))]
fn a(page: PageRequest<AppSort>) -> Vec<App> { Vec::new() }

#[paginated(opaque, backward, sort(id = desc))]
fn b(page: PageRequest<String>) -> Vec<App> { Vec::new() }

#[paginated(write_cursor = i64::to_string)]
fn c(page: PageRequest<i64>) -> Vec<App> { Vec::new() }

#[paginated(sort_by = created_at, items = apps, total, read_cursor = |text| text.parse().ok())]
fn d(page: PageRequest<i64>) -> Vec<App> { Vec::new() }

fn main() {}
