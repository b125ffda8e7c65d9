//! Queries and bodies, as real clients write them.

mod bodies;
mod buffered;
mod encoders;
mod nul;
mod passes;
mod queries;
mod read;

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
struct Search {
    ids: Vec<u32>,
    tags: Vec<String>,
    states: Vec<State>,
    state: Option<State>,
    q: Option<String>,
    n: Option<u32>,
    open: Option<bool>,
    price: Option<f64>,
    ratio: Option<f32>,
    since: Option<DateTime<Utc>>,
    corner: Option<(i8, i8)>,
    filter: Option<Inner>,
    ranges: Vec<Inner>,
    labels: BTreeMap<String, String>,
    #[serde(rename = "n[gte]")]
    at_least: Option<u32>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Inner {
    status: State,
    #[serde(default)]
    ids: Vec<u32>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Open,
    Closed,
}

/// serde reads a flattened type by way of a buffer, without saying what it wants.
#[derive(Clone, Debug, Deserialize, Serialize)]
struct Flattened {
    #[serde(flatten)]
    search: Search,
}

/// JSON without its null and empty members.
pub fn set_members(value: &Value) -> String {
    let mut value = value.clone();
    let is_set = |it: &Value| !["null", "[]", "{}"].contains(&it.to_string().as_str());
    value.as_object_mut().unwrap().retain(|_, member| is_set(member));
    value.sort_all_objects();
    value.to_string()
}
