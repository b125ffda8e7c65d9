#![allow(unused)]
use api_envelope::{PageRequest, Sort, paginated};

#[derive(Clone)]
struct App {
    id: i64,
    name: String,
}


#[derive(Clone, PartialEq, Sort)]
#[sort(of = App, rename_all = "camelCase")]
enum AppSort {
    #[sort(by(name = asc, id = asc))]
    Name,
    Newest(i64),
    #[sort(id = desc)]
    Bare(i64),
    #[sort(by = "id DESC", default)]
    Quoted(i64),
    #[sort(by(id = asc), rename = "name")]
    Twin(i64),
}

#[paginated(sort_by = AppSort)]
fn list(page: PageRequest<AppSort>) -> Vec<App> {
    Vec::new()
}

fn main() {}
