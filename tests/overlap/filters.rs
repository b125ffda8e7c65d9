//! Lists whose one item is the filter as it was read. Each is a GET, a search that is a POST, and a plain
//! body that is a PUT.

use std::collections::BTreeMap;

use api_envelope::{PageRequest, Success, axum::Json, paginated};
use axum::{Router, routing::get};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;

#[derive(Deserialize, Serialize)]
struct Plain {
    n: Option<u8>,
    q: Option<String>,
    open: Option<bool>,
    price: Option<f64>,
    ratio: Option<f32>,
    day: Option<NaiveDate>,
    state: Option<State>,
    ids: Option<Vec<i32>>,
    tags: Option<Vec<String>>,
    flags: Option<Vec<bool>>,
    pair: Option<(u8, u8)>,
    range: Option<Range>,
    ranges: Option<Vec<Range>>,
    counts: Option<BTreeMap<String, u8>>,
    any: Option<Value>,
    id: Option<Id>,
    either: Option<Either>,
    #[serde(rename = "n[gte]")]
    at_least: Option<u8>,
}

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Open,
    Closed,
}

#[derive(Deserialize, Serialize)]
struct Range {
    min: u8,
    max: u8,
}

#[derive(Deserialize, Serialize)]
struct Words {
    q: String,
    day: Option<NaiveDate>,
}

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum Id {
    Number(u64),
    Name(String),
}

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum Either {
    Number(u8),
    Flag(bool),
}

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum Scope {
    Within(Range),
    Words(Words),
    Count { n: u8 },
    All {},
}

#[derive(Deserialize, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Tagged {
    Open(Box<Plain>),
    Closed { n: Option<String>, ids: Option<Value> },
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Strict {
    n: Option<u8>,
    ids: Option<Vec<i32>>,
    range: Option<Range>,
}

#[derive(Deserialize, Serialize)]
struct Nothing {}

#[derive(Deserialize, Serialize)]
struct Flat<A, B = Nothing> {
    #[serde(flatten)]
    a: A,
    #[serde(flatten)]
    b: B,
}

#[derive(Serialize)]
struct Item {
    id: u64,
    read: Value,
}

#[paginated(sort(id = asc), ignore = ["utm"])]
fn list<Filter: Serialize>(page: PageRequest<u64, Filter>) -> Vec<Item> {
    let read = serde_json::to_value(page.filter()).unwrap_or_default();
    let ids = (page.after().map_or(0, |id| id + 1)..).take(page.fetch_limit());
    ids.map(|id| Item { id, read: read.clone() }).collect()
}

fn route<Filter: DeserializeOwned + Serialize + Send + Sync + 'static>()
-> axum::routing::MethodRouter {
    get(async |page: PageRequest<u64, Filter>| list(page))
        .post(async |Json(page): Json<PageRequest<u64, Filter>>| list(page))
        .put(async |Json(read): Json<Filter>| {
            Success(serde_json::json!({"items": [{"read": read}]}))
        })
}

pub fn routes() -> Router {
    Router::new()
        .route("/plain", route::<Plain>())
        .route("/strict", route::<Strict>())
        .route("/flat", route::<Flat<Plain>>())
        .route("/required", route::<Flat<Range, Plain>>())
        .route("/rest", route::<Flat<Plain, BTreeMap<String, Value>>>())
        .route("/numbers", route::<Flat<BTreeMap<String, u8>>>())
        .route("/optional", route::<Flat<Option<Plain>>>())
        .route("/options", route::<Flat<Option<Range>, Option<Words>>>())
        .route("/untagged", route::<Scope>())
        .route("/flat_untagged", route::<Flat<Scope>>())
        .route("/tagged", route::<Tagged>())
        .route("/flat_tagged", route::<Flat<Tagged>>())
}
