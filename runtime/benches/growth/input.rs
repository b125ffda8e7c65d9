//! How the time to read a query or a search grows, and what the worst ones cost.

#![allow(dead_code)]

use std::collections::BTreeMap;

use api_envelope::{PageRequest, axum::Json};
use axum::extract::{FromRequest, FromRequestParts, Request};
use chrono::NaiveDate;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{
    MAX_TIME,
    support::{Goal, batch, compare, now},
};

/// As many levels as a name can have.
const DEEP: &str = ".a#.a.a.a.a.a.a.a.a.a.a.a.a.a.a.a";
const MAX_WORST: f64 = 30.0;
const MAX_WORST_NANOSECONDS: f64 = 50e6;

#[derive(Deserialize)]
struct Filter {
    q: Option<String>,
    n: Option<u32>,
    open: Option<bool>,
    price: Option<f64>,
    since: Option<NaiveDate>,
    ids: Option<Vec<u32>>,
    ranges: Option<Vec<Range>>,
    scopes: Option<Vec<Scope>>,
    counts: Option<BTreeMap<String, Option<u32>>>,
    any: Option<Value>,
}

#[derive(Deserialize)]
struct Range {
    min: u32,
    max: Option<u32>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Scope {
    Team { team: u32 },
    User { user: String },
    All {},
}

#[derive(Deserialize)]
#[serde(tag = "kind")]
enum Tagged {
    Only(Filter),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Strict {
    q: Option<String>,
    ids: Option<Vec<u32>>,
}

#[derive(Deserialize)]
struct Flat<T> {
    #[serde(flatten)]
    inner: T,
}

/// The time of one read, and whether the input was accepted.
type Read = fn(&str, u32) -> (f64, bool);

fn extract<E: FromRequestParts<()>>(query: &str, calls: u32) -> (f64, bool) {
    let request = Request::get(format!("/?{query}")).body(()).expect("the query fits in a URL");
    let (mut head, ()) = request.into_parts();
    let mut read = |_| now(E::from_request_parts(&mut head, &())).is_ok();
    (batch(calls, &mut read), read(0))
}

fn query<T: DeserializeOwned>(query: &str, calls: u32) -> (f64, bool) {
    extract::<api_envelope::axum::Query<T>>(query, calls)
}

fn page<T: DeserializeOwned>(query: &str, calls: u32) -> (f64, bool) {
    extract::<PageRequest<u64, T>>(query, calls)
}

fn search<T: DeserializeOwned>(json: &str, calls: u32) -> (f64, bool) {
    let read = |_| {
        let request = Request::post("/").header("content-type", "application/json");
        let request = request.body(json.to_owned().into()).expect("the head is valid");
        now(Json::<PageRequest<u64, T>>::from_request(request, &())).is_ok()
    };
    (batch(calls, read), read(0))
}

/// `#` stands for the number of each item.
fn items(item: &str, joint: &str, count: usize) -> String {
    Vec::from_iter((0..count).map(|at| item.replace('#', &format!("{at:03}")))).join(joint)
}

fn calls(input: &str) -> u32 {
    (40_000 / (input.len() as u32 + 200)).max(2)
}

fn ratio(name: &str, most: f64, ours: (Read, &str), peer: (Read, &str)) -> bool {
    assert!(peer.0(peer.1, 1).1, "the peer of \"{name}\" is refused");
    let time = |(read, input): (Read, &str)| read(input, calls(input)).0;
    compare(name, Goal::target(most), || time(ours), || time(peer))
}

/// A query of as many bytes, with text parameters of 12 bytes or, if those would be too many, 990 longer ones.
fn plain_like(query: &str) -> String {
    let count = (query.len() / 12).clamp(1, 990);
    let text = "a".repeat(((query.len() + 1) / count).saturating_sub(6).max(1));
    items(&format!("x#={text}"), "&", count).replacen("x000", "q", 1)
}

fn grows() -> bool {
    let rows: [(&str, Read, &str); 5] = [
        ("plain", query::<Filter>, "x#=1"),
        ("nested", query::<Filter>, "ranges[#][min]=1"),
        ("flattened", query::<Flat<Filter>>, "x#=1"),
        ("flattened and nested", query::<Flat<Filter>>, "ranges[#][min]=1"),
        ("of a flattened map of numbers", query::<Flat<BTreeMap<String, u32>>>, "x#=1"),
    ];
    let mut holds = true;
    for (kind, read, item) in rows {
        for count in [10, 100] {
            let [large, small] = [count * 10, count].map(|count| items(item, "&", count));
            assert!(read(&large, 1).1);
            let name = format!("{} parameters, {kind}, beside {count}", count * 10);
            holds &= ratio(&name, MAX_TIME, (read, &large), (read, &small));
        }
    }
    holds
}

/// Tries each costly query on each filter, and reports the one that costs most beside a plain one.
fn worst() -> bool {
    let all = "n=1&open=1&price=2&since=&ids=1,2&counts[a]=1&ranges[0][min]=1&scopes[0][team]=1";
    let mut queries: Vec<String> = vec![format!("ids={}x", "1,".repeat(999)), all.to_owned()];
    for count in [1, 10, 100, 980] {
        let many = |item: &str| items(item, "&", count);
        queries.extend([
            many("ids[#].a.b.c.d=1"),
            many("ids[#]=1") + "&ids[999]=x",
            many("ids[#]="),
            many("counts[#]="),
            many("counts[a#]=1") + "&counts[z]=-1",
            many("ranges[#].min=1") + "&ranges[999].max=1",
            many("scopes[#].team=1"),
            many("scopes[#].team="),
            many("scopes[#].x=1") + "&scopes[999].team=x",
            many("any[a#][0]=1"),
            many(&format!("ids{DEEP}=1")),
            many(&format!("scopes[#].x{}=1", &DEEP[7..])),
            many("x#[a]=") + "&since=soon",
            many("x#=") + "&" + all,
            many("x#=1") + "&" + &all.replace("since=", "since=soon"),
            many("page#=2&ids=1").split('&').take(990).collect::<Vec<&str>>().join("&"),
        ]);
    }
    let filters: [(&str, Read, &str); 5] = [
        ("a plain filter", page::<Filter>, ""),
        ("a strict filter", page::<Strict>, ""),
        ("a flattened filter", page::<Flat<Filter>>, ""),
        ("a flattened `Option`", page::<Flat<Option<Filter>>>, ""),
        ("a tagged enum", page::<Tagged>, "kind=Only&"),
    ];
    let (mut holds, mut longest): (bool, f64) = (true, 0.0);
    for (kind, read, start) in filters {
        let least =
            |query: &str| (0..5).map(|_| read(query, calls(query)).0).fold(f64::MAX, f64::min);
        let mut costliest: (f64, String, String) = (0.0, String::new(), String::new());
        for query in queries.iter().filter(|query| query.len() < 65_000) {
            let mut plain = format!("{start}{}", plain_like(query));
            if !read(&plain, 1).1 {
                plain =
                    start.to_owned() + &items("ids=1234567", "&", (query.len() / 12).clamp(1, 990));
            }
            let query = format!("{start}{query}");
            let (time, usual) = (least(&query), least(&plain));
            longest = longest.max(time);
            if time / usual > costliest.0 {
                costliest = (time / usual, query, plain);
            }
        }
        let (_, query, plain) = costliest;
        let name =
            format!("The worst query for {kind} ({} bytes), beside a plain one", query.len());
        holds &= ratio(&name, MAX_WORST, (read, &query), (read, &plain));
    }
    println!(
        "| The longest of all those queries | {longest:.0} ns | | | {MAX_WORST_NANOSECONDS} ns | none |"
    );
    holds && longest < MAX_WORST_NANOSECONDS
}

/// A `Value` keeps all that it is sent, and each level of it is a map of its own.
fn worst_value() -> bool {
    let deep = items(&format!("any{DEEP}=1"), "&", 980);
    let name = "A `Value` of 980 names with 16 levels each, beside a plain query";
    ratio(name, MAX_WORST, (page::<Filter>, &deep), (page::<Filter>, &plain_like(&deep)))
}

fn beside_axum() -> bool {
    let stock: Read = extract::<axum::extract::Query<Filter>>;
    let usual = "q=red+shoes&n=25&open=true&price=19.5&since=2026-01-02";
    [("1 parameter", "n=25"), ("5 parameters", usual), ("100 parameters", &items("x#=1", "&", 100))]
        .map(|(size, text)| {
            ratio(
                &format!("A query of {size}, beside axum's `Query`"),
                1.5,
                (query::<Filter>, text),
                (stock, text),
            )
        })
        .iter()
        .all(|holds| *holds)
}

fn searches() -> bool {
    let ids = |id: &str| format!(r#""ids":[{}]"#, items(id, ",", 10_000));
    let good = format!("{{{}}}", ids("1#"));
    let bad = format!("{{{},{}}}", ids("1#.0"), items(r#""x#":1,"offset#":2"#, ",", 6));
    let filters: [(&str, Read); 3] = [
        ("plain", search::<Filter>),
        ("strict", search::<Strict>),
        ("flattened", search::<Flat<Filter>>),
    ];
    let holds = filters.map(|(kind, read)| {
        let name = format!(
            "A {kind} search of 10,000 whole floats and 12 unknown members, beside a good one"
        );
        ratio(&name, 10.0, (read, &bad), (read, &good))
    });
    holds.iter().all(|holds| *holds)
}

pub fn holds() -> bool {
    grows() & worst() & worst_value() & beside_axum() & searches()
}
