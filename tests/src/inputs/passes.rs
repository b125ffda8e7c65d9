//! How often a type is asked to read one input. The type bounds that, and the input does not.

use std::{cell::Cell, collections::BTreeMap};

use chrono::NaiveDate;
use serde::{Deserialize, Deserializer, Serialize, de::DeserializeOwned};
use serde_json::Value;

use super::{
    Flattened, Search,
    buffered::{Flat, Has, Id, Range, Scope, Tagged},
    read::{body, query, search},
};

thread_local! {
    static PASSES: Cell<usize> = const { Cell::new(0) };
}

#[derive(Serialize)]
struct Counted<T>(T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Counted<T> {
    fn deserialize<D: Deserializer<'de>>(value: D) -> Result<Self, D::Error> {
        PASSES.set(PASSES.get() + 1);
        T::deserialize(value).map(Self)
    }
}

/// Reads an input of 25 items and one of 250. A search by halves may take a few more passes for the larger.
#[track_caller]
fn check(read: fn(&str) -> String, input: impl Fn(usize) -> String, expected: &str, most: usize) {
    let [small, large] = [25, 250].map(|count| {
        PASSES.set(0);
        let found = read(&input(count));
        assert!(found.contains(expected), "{}\n  gave {found:.300}", input(3));
        PASSES.get()
    });
    assert!(large <= most && large <= small + 8, "{small} and {large} passes for {}", input(3));
}

/// `#` stands for the number of each item.
fn items(item: &str, joint: &str, count: usize) -> String {
    Vec::from_iter((0..count).map(|at| item.replace('#', &at.to_string()))).join(joint)
}

#[track_caller]
fn check_query<T: DeserializeOwned + Serialize>(
    item: &str,
    end: &str,
    expected: &str,
    most: usize,
) {
    check(query::<Counted<T>>, |count| items(item, "&", count) + end, expected, most);
}

#[test]
fn a_query_takes_few_passes() {
    type Map<T> = BTreeMap<String, T>;
    #[derive(Deserialize, Serialize)]
    #[serde(untagged)]
    enum When {
        Day(NaiveDate),
        Word(String),
    }
    check_query::<Flat<Has<Vec<When>>>>("v[#]=", "", r#"["","#, 32);
    #[derive(Deserialize, Serialize)]
    #[serde(untagged)]
    enum Rule {
        Least { v: u32, step: u8 },
        Like { v: String, case: String },
    }
    let rules = "v[#0][v]=1&v[#0][step]=1&v[#1][v]=2&v[#1][case]=x";
    check_query::<Flat<Has<Vec<Rule>>>>(rules, "", r#"{"case":"x","v":"2"},{"step":1,"v":1}"#, 64);
    check_query::<Search>("x#=1", "&n=1&ids=1,2", r#""ids":[1,2]"#, 1);
    check_query::<Search>("ranges[#][status]=open&ranges[#][ids]=1,2", "", "[1,2]", 4);
    check_query::<Map<Option<u32>>>("x#=", "&n=1", r#"{"n":1}"#, 12);
    check_query::<Flattened>("x#[a]=1", "&n=1", r#"{"n":1}"#, 16);
    check_query::<Flattened>("ids[#]=#", "", "23,24", 16);
    check_query::<Flattened>("ids[#].a.b.c.d=1", "", "`ids[0]` is not valid", 40);
    check_query::<Flattened>("ranges[#][status]=open&ranges[#][ids]=1,2", "", "[1,2]", 32);
    check_query::<Flat<Map<u32>>>("x#=#", "", r#""x24":24"#, 12);
    check_query::<Flat<Map<Id>>>("x#=#", "", r#""x24":"24""#, 12);
    check_query::<Flat<Map<Vec<bool>>>>("x#=1,off", "", r#""x24":[true,false]"#, 24);
    check_query::<Flat<Map<Option<NaiveDate>>>>("x#=", "&y=2026-01-02", "2026", 32);
    check_query::<Flat<Map<NaiveDate>>>("x#=2026-01-02", "&y=soon", "`y` is not valid", 32);
    check_query::<Flat<Has<Map<Range>>>>("v[k#][min]=1&v[k#][max]=#", "", r#""max":24"#, 32);
    check_query::<Flat<Has<Value>>>("v[k#][a#][b#][0][c]=#", "", r#""c":"24""#, 16);
    check_query::<Flat<Option<Range>>>("x#=#", "&min=1&max=2", r#""max":2"#, 24);
    check_query::<Flat<Has<Vec<Scope>>>>("v[#][team]=#&v[#][x#]=1", "", r#""team":24"#, 32);
    check_query::<Flat<Has<Vec<Tagged>>>>("v[#][kind]=count&v[#][n]=#", "", r#""n":24"#, 24);
}

#[test]
fn a_body_takes_few_passes() {
    #[derive(Deserialize, Serialize)]
    #[serde(deny_unknown_fields)]
    struct Strict {
        ids: Vec<u32>,
    }
    #[derive(Deserialize, Serialize)]
    #[serde(tag = "op")]
    enum Expression {
        And { left: Box<Self>, right: Box<Self> },
        Is { n: u32 },
    }
    fn expression(size: usize) -> String {
        if size == 1 {
            return r#"{"op":"Is","n":7.0}"#.to_owned();
        }
        let (left, right) = (expression(size / 2), expression(size - size / 2));
        format!(r#"{{"op":"And","left":{left},"right":{right}}}"#)
    }
    let ids = |count| format!(r#"{{"ids":[{}]}}"#, items("#.0", ",", count));
    let unknown = |count| ids(count).replace('}', &format!(",{}}}", items(r#""x#":1"#, ",", 12)));
    let map = |count| format!("{{{}}}", items(r#""x#":1.0"#, ",", count));
    check(body::<Counted<Strict>>, ids, "23,24", 1);
    check(search::<Counted<Strict>>, unknown, "23,24", 4);
    check(body::<Counted<Flattened>>, ids, "23,24", 8);
    check(search::<Counted<Flattened>>, unknown, "23,24", 16);
    check(body::<Counted<Flat<BTreeMap<String, u8>>>>, map, r#""x24":1,"#, 12);
    check(body::<Counted<Expression>>, expression, r#""n":7,"#, 16);
    check(search::<Counted<Expression>>, expression, r#""n":7,"#, 48);
}

#[test]
fn what_was_learned_of_a_filter_is_kept() {
    macro_rules! wide {
        ($($name:ident)*) => {
            #[derive(Deserialize, Serialize)]
            struct Wide { $($name: Option<u32>),* }
            const ALL: &str = concat!($(stringify!($name), "=7&"),*);
        };
    }
    wide!(a b c d e f g h i j k l m n o p q r s t u v w x y z);
    for read in [query::<Counted<Flat<Wide>>>, query::<Counted<Flat<Option<Wide>>>>] {
        let first = read(ALL);
        assert_eq!(first.matches(":7").count(), 26);
        PASSES.set(0);
        assert_eq!((read(ALL), PASSES.get()), (first, 3));
    }
}
