use api_envelope::{Contract, PageKey, PageRequest, paginated};

struct App<Id = i64> {
    id: Id,
}

struct Store;

impl Store {
    #[paginated(spec = ListApps)]
    fn apps(&self, _: PageRequest<i64>) -> Vec<App> {
        Vec::new()
    }
}

#[paginated(spec = "ListApps")]
fn quoted(_: PageRequest<i64>) -> Vec<App> {
    Vec::new()
}

#[paginated(spec = ListAny)]
fn generic<Id: PageKey>(_: PageRequest<Id>) -> Vec<App<Id>> {
    Vec::new()
}

// The type is still there after another mistake, so its use is no second error.
#[paginated(spec = ListNone, max_limit = 0)]
fn none(_: PageRequest<i64>) -> Vec<App> {
    Vec::new()
}

fn main() {
    let _ = Contract::default().list::<ListAny>("any").list::<ListNone>("none");
}
