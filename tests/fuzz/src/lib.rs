//! The filters that queries and bodies are read as.

#![allow(dead_code)]

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use serde::Deserialize;

/// libFuzzer's own limit is in whole seconds, for all the filters together.
const MAX_TIME: Duration = Duration::from_millis(250);

/// Panics if one read takes too long.
pub fn in_time<R>(read: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let value = read();
    assert!(start.elapsed() < MAX_TIME, "one read took {:?}", start.elapsed());
    value
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Strict {
    min: Option<i8>,
    #[serde(default)]
    tag: Vec<String>,
}

#[derive(Debug, Deserialize)]
pub struct Nested {
    filter: Option<Strict>,
    ranges: Option<Vec<Choice>>,
    ids: Option<Vec<u32>>,
    corner: Option<(i8, f32)>,
    open: Option<bool>,
    any: Option<serde_json::Value>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
pub enum Choice {
    Range { min: u8, max: Option<std::net::Ipv4Addr> },
    Strict(Strict),
    Tagged(Box<Tagged>),
    All {},
}

#[derive(Debug, Deserialize)]
#[serde(tag = "op")]
pub enum Tagged {
    A { n: u8, ids: Option<Vec<bool>> },
    B { n: String },
    C { all: Vec<Tagged>, not: Option<Box<Tagged>> },
}

#[derive(Debug, Deserialize)]
pub struct Flat<A, B> {
    #[serde(flatten)]
    first: A,
    #[serde(flatten)]
    second: B,
}

pub type Lists = BTreeMap<String, Vec<f32>>;

/// Calls a generic function with each filter as its type.
#[macro_export]
macro_rules! for_each_filter {
    ($check:ident($input:expr)) => {{
        use $crate::{Choice, Flat, Lists, Nested, Strict, Tagged};
        $check::<Strict>($input);
        $check::<Nested>($input);
        $check::<Choice>($input);
        $check::<Tagged>($input);
        $check::<Flat<Nested, Lists>>($input);
        $check::<Flat<Option<Nested>, Choice>>($input);
        $check::<Flat<Option<Tagged>, Option<Lists>>>($input);
    }};
}
