#![deny(warnings, unused_qualifications)]

use api_envelope::{PageRequest, paginated};

struct App {
    name: &'static str,
}

fn key(app: &App) -> String {
    app.name.to_lowercase()
}

trait Catalog {
    #[paginated(
        sort(name = asc),
        columns(name = "lower_name"),
        key = key,
        default_limit = 1,
        max_limit = 1,
        ignore = ["_", "t"],
        backward,
        crate = api_envelope,
    )]
    fn list<'a>(&'a self, _: PageRequest<String>) -> Vec<App> {
        vec![App { name: "A" }, App { name: "b" }]
    }
}

impl Catalog for () {}

fn main() {
    assert!(().list("/".parse().unwrap()).unwrap().next_cursor().is_some());
}
