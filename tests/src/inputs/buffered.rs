//! Types whose values serde buffers, and whose errors it can swallow. What they have is read or refused.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use uuid::Uuid;

use super::read::{body, check, query, search};

#[derive(Deserialize, Serialize)]
pub struct Flat<A, B = Nothing> {
    #[serde(flatten)]
    a: A,
    #[serde(flatten)]
    b: B,
}

#[derive(Deserialize, Serialize)]
pub struct Nothing {}

#[derive(Deserialize, Serialize)]
pub struct Has<T> {
    v: Option<T>,
}

#[derive(Deserialize, Serialize)]
pub struct Range {
    min: u8,
    max: u8,
}

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
pub enum Scope {
    Team { team: u32 },
    User { user: String, org: Option<Uuid> },
    All {},
}

#[derive(Deserialize, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Tagged {
    Count { n: u32, ids: Option<Vec<u32>> },
    Text { n: String },
    Any { n: Value },
}

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
pub enum Id {
    Number(u64),
    Name(String),
}

const ORG: &str = "67e55044-10b1-426f-9247-bb680e5fe0c8";

#[test]
fn a_flattened_option_is_read_or_refused() {
    let table = [
        ("min=1&max=2", r#"{"max":2,"min":1}"#),
        ("max=2&utm=7&min=1", r#"{"max":2,"min":1}"#),
        ("", "{}"),
        ("utm=7", "{}"),
        ("min=&max=", "{}"),
        ("min=x&max=2", r#"min: `min` is not valid: expected a whole number, got "x"."#),
        ("min=x", "min: `min` is not valid"),
        ("min=1&max=300", "max: `max` is not valid: expected a whole number from 0 to 255"),
        ("min=1", "max: `max` is required."),
        ("min=1&max=", "max: `max` is required."),
        ("min=1&min=3&max=2", "min: `min` is not valid"),
        ("min[a]=1&max=2", "min: `min` is not valid"),
    ];
    check(query::<Flat<Option<Range>>>, &table);
    check(query::<Flat<Flat<Option<Range>>>>, &table);
    check(query::<Flat<Option<Flat<Range>>>>, &table);
    check(query::<Flat<Option<Tagged>, Option<Range>>>, &table);
    check(query::<Flat<Scope, Option<Range>>>, &table);
}

#[test]
fn an_option_of_other_types_is_read_or_refused() {
    #[derive(Deserialize, Serialize)]
    struct Many {
        q: String,
        since: Option<NaiveDate>,
        org: Option<Uuid>,
        open: Option<bool>,
        ids: Option<Vec<u32>>,
        id: Option<Id>,
        names: Option<Vec<Id>>,
        ranges: Option<Vec<Range>>,
    }
    check(
        query::<Flat<Option<Many>>>,
        &[
            ("q=7&open=1&ids=1,2", r#"{"ids":[1,2],"open":true,"q":"7"}"#),
            ("q=a&ids[]=1&ids[]=2", r#"{"ids":[1,2],"q":"a"}"#),
            ("since=&org=&open=&q=a", r#"{"q":"a"}"#),
            ("q=a&id=7&names=1&names=b", r#"{"id":"7","names":["1","b"],"q":"a"}"#),
            (
                "q=a&ranges[0][min]=1&ranges[0][max]=2&ranges[1][min]=3&ranges[1][max]=4",
                r#"{"q":"a","ranges":[{"max":2,"min":1},{"max":4,"min":3}]}"#,
            ),
            ("q=a&ranges[0][min]=1", "ranges[0][max]: `ranges[0][max]` is required."),
            ("q=a&since=soon", "since: `since` is not valid"),
            ("q=a&org=x", "org: `org` is not valid"),
            (&format!("org={ORG}"), "q: `q` is required."),
            ("id=a", "q: `q` is required."),
            ("ids[]=1", "q: `q` is required."),
        ],
    );
    check(
        query::<Flat<Option<Flat<Range, Many>>>>,
        &[("min=1&max=2&q=a&id=7&ids[]=3", r#"{"id":"7","ids":[3],"max":2,"min":1,"q":"a"}"#)],
    );
    check(
        query::<Flat<Option<BTreeMap<String, NaiveDate>>>>,
        &[
            ("a=2026-01-02", r#"{"a":"2026-01-02"}"#),
            ("a=2026-01-02&b=soon", "b: `b` is not valid"),
        ],
    );
}

#[test]
fn an_untagged_enum_gets_the_variant_that_was_sent() {
    let table = [
        ("team=7", r#"{"team":7}"#),
        ("team=7&utm=1", r#"{"team":7}"#),
        ("user=7", r#"{"user":"7"}"#),
        ("team=&user=ada", r#"{"user":"ada"}"#),
        ("team=7&user=", r#"{"team":7}"#),
        ("utm=1", "{}"),
        ("team=x", r#"team: `team` is not valid: expected a whole number, got "x"."#),
        ("team=x&user=ada", "team: `team` is not valid"),
        ("team=7&user=ada", "user: `user` is not valid: it cannot be used together with"),
        ("team=7&user[]=ada", "user[]: `user[]` is not valid: it cannot be used together with"),
        ("user=ada&org=x", "org: `org` is not valid"),
        (&format!("org={ORG}"), "user: `user` is required."),
        (&format!("team=7&org={ORG}"), "org: `org` is not valid: it cannot be used together"),
    ];
    check(query::<Scope>, &table);
    check(query::<Flat<Scope>>, &table);
    check(query::<Flat<Option<Scope>>>, &table);
    check(query::<Flat<Option<Range>, Scope>>, &table);

    let nested = [
        ("v[team]=7", r#"{"v":{"team":7}}"#),
        ("v.team=x", "v.team: `v.team` is not valid"),
        ("v[team]=7&v[user]=ada", "v[user]: `v[user]` is not valid"),
    ];
    check(query::<Has<Scope>>, &nested);
    check(query::<Flat<Has<Scope>>>, &nested);

    let twice = [("v[v][team]=7&v[v][user]=ada", "v[v][user]: `v[v][user]` is not valid")];
    check(query::<Flat<Has<Has<Scope>>>>, &twice);

    let listed = [
        ("v[0][team]=7&v[0][user]=a&v[1][user]=b", "v[0][user]: `v[0][user]` is not valid"),
        (
            "v[0][team]=7&v[1][user]=7&v[2][team]=8",
            r#"{"v":[{"team":7},{"org":null,"user":"7"},{"team":8}]}"#,
        ),
        ("v[0][team]=7&v[1][team]=x&v[2][team]=8", "v[1][team]: `v[1][team]` is not valid"),
    ];
    let keyed = [("v[a][team]=7&v[a][user]=ada", "v[a][user]: `v[a][user]` is not valid")];
    check(query::<Flat<Has<BTreeMap<String, Scope>>>>, &keyed);
    check(query::<Flat<Option<Has<Vec<Scope>>>>>, &listed);
    check(query::<Has<Vec<Scope>>>, &listed);
    check(query::<Flat<Has<Vec<Scope>>>>, &listed);
}

#[test]
fn variants_that_share_a_name_are_told_apart() {
    #[derive(Deserialize, Serialize)]
    #[serde(untagged, expecting = "a shape")]
    enum Shape {
        Point { x: u32, y: u32 },
        Label { x: String, y: bool },
        Sum { x: Vec<u32>, total: u32 },
    }
    let table = [
        ("x=1&y=2", r#"{"x":1,"y":2}"#),
        ("x=1&y=true", r#"{"x":"1","y":true}"#),
        ("x=1,2&total=3", r#"{"total":3,"x":[1,2]}"#),
        ("x=a&y=2", "-: The request is not valid: a shape."),
    ];
    check(query::<Shape>, &table);
    check(query::<Flat<Shape>>, &table);
}

#[test]
fn a_tagged_enum_is_read_by_its_variant() {
    let table = [
        ("kind=count&n=7", r#"{"kind":"count","n":7}"#),
        ("n=7&kind=text", r#"{"kind":"text","n":"7"}"#),
        ("kind=any&n=7", r#"{"kind":"any","n":"7"}"#),
        ("kind=count&n=7&ids[]=1", r#"{"ids":[1],"kind":"count","n":7}"#),
        // The tag has said which fields there are.
        ("kind=text&n=a&ids=1", r#"{"kind":"text","n":"a"}"#),
        ("kind=count&n=x", "n: `n` is not valid"),
        ("kind=count&ids=1", "n: `n` is required."),
        ("kind=other&n=1", "kind: `kind` is not valid"),
        ("kind=0&n=1", "kind: `kind` is not valid"),
        ("n=7", "kind: `kind` is required."),
        ("ids[]=7", "kind: `kind` is required."),
    ];
    check(query::<Tagged>, &table);
    check(query::<Flat<Tagged>>, &table);
    check(query::<Flat<Option<Tagged>>>, &table);

    let listed = "v[0][kind]=count&v[0][n]=1&v[0][ids]=2&v[1][kind]=text&v[1][n]=a&v[1][ids]=3";
    let read = r#"{"v":[{"ids":[2],"kind":"count","n":1},{"kind":"text","n":"a"}]}"#;
    check(query::<Flat<Option<Has<Vec<Tagged>>>>>, &[(listed, read)]);

    #[derive(Deserialize, Serialize)]
    #[serde(tag = "t", content = "c")]
    enum Adjacent {
        Count(u32),
        Within(Range),
    }
    let table = [
        ("t=Count&c=7", r#"{"c":7,"t":"Count"}"#),
        ("c=7&t=Count", r#"{"c":7,"t":"Count"}"#),
        ("c[min]=1&c[max]=2&t=Within", r#"{"c":{"max":2,"min":1},"t":"Within"}"#),
        ("c=x&t=Count", "c: `c` is not valid"),
        ("c=7", "t: `t` is required."),
    ];
    check(query::<Adjacent>, &table);
    check(query::<Flat<Option<Adjacent>>>, &table);

    #[derive(Deserialize, Serialize)]
    #[serde(rename_all = "lowercase")]
    enum By {
        Team(u32),
        User(String),
    }
    let table = [
        ("team=7", r#"{"team":7}"#),
        ("user=7", r#"{"user":"7"}"#),
        ("team=x", "team: `team` is not valid"),
        ("team=7&user=ada", "user: `user` is not valid: it cannot be used together"),
    ];
    check(query::<Flat<By>>, &table);
    check(query::<Flat<Option<By>>>, &table);
}

#[test]
fn a_value_that_is_accepted_as_text_stays_text() {
    #[derive(Deserialize, Serialize)]
    struct Mixed {
        n: Option<u32>,
        id: Option<Id>,
        any: Option<Value>,
        pair: Option<(u32, Value)>,
    }
    check(
        query::<Flat<Mixed, BTreeMap<String, u32>>>,
        &[
            ("id=1&any=1&n=1", r#"{"any":"1","id":"1","n":1}"#),
            ("a=1&b=2&any=3&c=4&d=5&id=6", r#"{"a":1,"any":"3","b":2,"c":4,"d":5,"id":"6"}"#),
            ("n=1&id=1&pair[0]=1&pair[1]=2", r#"{"id":"1","n":1,"pair":[1,"2"]}"#),
            ("pair[0]=1&pair[1]=2", r#"{"pair":[1,"2"]}"#),
        ],
    );
    let kinds = "v[0][kind]=count&v[0][n]=1&v[1][kind]=any&v[1][n]=2&v[2][kind]=text&v[2][n]=3";
    let read = r#"{"v":[{"ids":null,"kind":"count","n":1},{"kind":"any","n":"2"},{"kind":"text","n":"3"}]}"#;
    check(query::<Has<Vec<Tagged>>>, &[(kinds, read)]);
    check(query::<Flat<Has<Vec<Tagged>>>>, &[(kinds, read)]);
}

#[test]
fn a_field_with_a_fallback_of_its_own_keeps_it() {
    fn or_zero<'de, D: Deserializer<'de>>(value: D) -> Result<u32, D::Error> {
        Ok(u32::deserialize(value).unwrap_or_default())
    }
    #[derive(Deserialize, Serialize)]
    struct Lenient {
        #[serde(deserialize_with = "or_zero")]
        n: u32,
    }
    let table = [("n=7", r#"{"n":7}"#), ("n=x", r#"{"n":0}"#)];
    check(query::<Lenient>, &table);
    check(query::<Flat<Lenient>>, &table);
    check(query::<Flat<Option<Lenient>>>, &table);
}

#[test]
fn what_a_type_says_of_itself_decides_nothing() {
    /// A number whose every message says that it is something else.
    #[derive(Serialize)]
    struct Port(u64);
    impl<'de> Deserialize<'de> for Port {
        fn deserialize<D: Deserializer<'de>>(value: D) -> Result<Self, D::Error> {
            struct Visitor;
            impl serde::de::Visitor<'_> for Visitor {
                type Value = Port;
                fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                    f.write_str("a list of ports, or a boolean")
                }
                fn visit_u64<E>(self, port: u64) -> Result<Port, E> {
                    Ok(Port(port))
                }
            }
            value.deserialize_u64(Visitor)
        }
    }
    #[derive(Deserialize, Serialize)]
    #[serde(expecting = "eine Aufzählung")]
    struct Ids(Vec<u32>);
    #[derive(Deserialize, Serialize)]
    #[serde(untagged, expecting = "Zahl oder Schalter")]
    enum Either {
        Number(u8),
        Flag(bool),
    }
    check(query::<Flat<Has<Port>>>, &[("v=1", r#"{"v":1}"#)]);
    check(query::<Flat<Has<Ids>>>, &[("v=1", r#"{"v":[1]}"#)]);
    check(query::<Has<Either>>, &[("v=2", r#"{"v":2}"#), ("v=on", r#"{"v":true}"#)]);
    check(query::<Has<Vec<Either>>>, &[("v=2&v=true", r#"{"v":[2,true]}"#)]);

    #[derive(Deserialize, Serialize)]
    #[serde(tag = "kind", expecting = "eine Form")]
    enum Shape {
        Dot { size: u8 },
    }
    check(body::<Has<Shape>>, &[(r#"{"v":["Dot",1]}"#, "v: `v` is not valid: expected an object")]);
}

#[test]
fn a_field_beside_flattened_ones_takes_one_value() {
    #[derive(Deserialize, Serialize)]
    struct Outer {
        n: Option<u32>,
        #[serde(flatten)]
        range: Option<Range>,
    }
    check(
        query::<Outer>,
        &[
            ("n=1&n=1", r#"{"n":1}"#),
            ("n=1&n=2", "n: `n` is not valid: it is given more than once"),
        ],
    );
}

#[test]
fn a_repair_changes_only_the_number_that_needed_it() {
    #[derive(Deserialize, Serialize)]
    struct Counted<Rest> {
        count: u32,
        rest: Rest,
    }
    let table = [
        (r#"{"count":2.0,"rest":[3.0]}"#, r#"{"count":2,"rest":[3.0]}"#),
        (
            r#"{"rest":[3.0,{"count":3.0}],"count":3.0}"#,
            r#"{"count":3,"rest":[3.0,{"count":3.0}]}"#,
        ),
        (r#"{"rest":0.0,"count":0.0}"#, r#"{"count":0,"rest":0.0}"#),
        (r#"{"count":2.5,"rest":1.0}"#, ""),
    ];
    for read in [body::<Counted<Value>>, body::<Counted<Box<serde_json::value::RawValue>>>] {
        check(read, &table[..3]);
    }
    check(body::<Flat<Counted<Value>>>, &table[..3]);
    check(body::<Flat<Option<Counted<Value>>>>, &table[..3]);
    check(search::<Flat<Counted<Value>>>, &table[..3]);
    check(
        body::<Flat<Range, BTreeMap<String, Value>>>,
        &[(
            r#"{"a":1.0,"min":1.0,"b":1.0,"max":1e0,"c":1.0}"#,
            r#"{"a":1.0,"b":1.0,"c":1.0,"max":1,"min":1}"#,
        )],
    );

    check(
        body::<Flat<Has<Has<Range>>, BTreeMap<String, Value>>>,
        &[(
            r#"{"v":{"v":{"min":1.0,"max":2}},"w":{"min":1.0}}"#,
            r#"{"v":{"v":{"max":2,"min":1}},"w":{"min":1.0}}"#,
        )],
    );

    let kinds = r#"{"v":[{"kind":"any","n":1.0},{"n":1.0,"kind":"count"},{"kind":"any","n":1.0},{"kind":"count","n":2.0}]}"#;
    let read = r#"{"v":[{"kind":"any","n":1.0},{"ids":null,"kind":"count","n":1},{"kind":"any","n":1.0},{"ids":null,"kind":"count","n":2}]}"#;
    check(body::<Has<Vec<Tagged>>>, &[(kinds, read)]);
    check(body::<Flat<Has<Vec<Tagged>>>>, &[(kinds, read)]);

    #[derive(Deserialize, Serialize)]
    #[serde(untagged)]
    enum Amount {
        Whole(u64),
        Part(f64),
    }
    check(body::<Counted<Amount>>, &[(r#"{"rest":2.0,"count":2.0}"#, r#"{"count":2,"rest":2.0}"#)]);
    check(
        body::<Flat<Counted<Amount>>>,
        &[(r#"{"rest":2.0,"count":2.0}"#, r#"{"count":2,"rest":2.0}"#)],
    );
}

#[test]
fn a_search_drops_no_member_and_a_body_keeps_the_fallback_of_its_type() {
    let both = [
        (r#"{"min":1.0,"max":2}"#, r#"{"max":2,"min":1}"#),
        (r#"{"other":1}"#, "{}"),
        (r#"{"min":null,"max":null}"#, "{}"),
        (r#"{"min":"1","max":2}"#, r#"min: `min` is not valid: expected a whole number, got "1"."#),
        (r#"{"min":1,"max":300}"#, "max: `max` is not valid"),
    ];
    check(
        body::<Flat<Option<BTreeMap<String, u8>>>>,
        &[(r#"{"b":2,"c":"x"}"#, "c: `c` is not valid")],
    );
    check(search::<Flat<Option<Range>>>, &both);
    check(body::<Flat<Option<Range>>>, &both);
    check(search::<Flat<Option<Range>>>, &[(r#"{"min":1}"#, "max: `max` is required.")]);
    check(
        search::<Has<Vec<Scope>>>,
        &[
            (r#"{"v":[{"team":7.0},{}]}"#, r#"{"v":[{"team":7},{}]}"#),
            (r#"{"v":[{},{"team":"x"}]}"#, "v[1].team: `v[1].team` is not valid"),
            (r#"{"v":[{"team":7,"user":"a"}]}"#, "v[0].user: `v[0].user` is not valid"),
        ],
    );
    check(body::<Scope>, &[(r#"{"team":7.0}"#, r#"{"team":7}"#), (r#"{"team":"x"}"#, "{}")]);
}

#[test]
fn a_map_in_a_body_takes_each_name_once() {
    let many: String = (0..40).map(|at| format!(r#""k{at}":1,"#)).collect();
    let table = [
        (r#"{"v":{"a":1,"a":2}}"#, "v.a: `v.a` is not valid: duplicate field `a`."),
        (r#"{"v":{"a":1,"\u0061":1}}"#, "v.a: `v.a` is not valid"),
        (&format!(r#"{{"v":{{{many}"k30":2}}}}"#), "v.k30: `v.k30` is not valid"),
        (r#"{"v":{"a":1,"A":2}}"#, r#"{"v":{"A":2,"a":1}}"#),
    ];
    check(body::<Has<BTreeMap<String, u8>>>, &table);
    check(body::<Has<Value>>, &table);
    check(body::<Flat<Has<BTreeMap<String, u8>>>>, &table);
    check(search::<Has<BTreeMap<String, u8>>>, &table);
    check(search::<BTreeMap<String, u8>>, &[(r#"{"a":1,"a":2}"#, "a: `a` is not valid")]);
    check(
        body::<BTreeMap<i8, bool>>,
        &[
            (r#"{"-1":true,"1":false}"#, r#"{"-1":true,"1":false}"#),
            (r#"{"1":true,"1":false}"#, "1: `1` is not valid"),
            (r#"{"1":true,"01":false}"#, "01: `01` is not valid"),
        ],
    );
}

#[test]
fn a_field_under_two_of_its_names_is_refused() {
    #[derive(Deserialize, Serialize)]
    struct Aliased {
        #[serde(alias = "n", alias = "num")]
        number: u32,
        on: Option<bool>,
    }
    let table = [
        ("number=1&num=2", "num: `num` is not valid: duplicate field `number`."),
        ("num=2", r#"{"number":2}"#),
        ("n=1&on=1", r#"{"number":1,"on":true}"#),
        ("n=1&num=2&on=1", "num: `num` is not valid"),
    ];
    check(query::<Flat<Option<Aliased>>>, &table);
    check(query::<Flat<Aliased>>, &table);
}

#[test]
fn a_variant_for_any_other_tag_hides_no_field() {
    #[derive(Deserialize, Serialize)]
    #[serde(tag = "kind", rename_all = "lowercase")]
    enum Open {
        Text {
            s: String,
        },
        Count {
            n: u32,
        },
        #[serde(other)]
        Other,
    }
    check(
        query::<Flat<Option<Open>>>,
        &[
            ("kind=count&n=1", r#"{"kind":"count","n":1}"#),
            ("kind=new&n=1", r#"{"kind":"other"}"#),
            ("utm=1", "{}"),
            ("kind=count", "n: `n` is required."),
            ("kind=count&n=", "n: `n` is required."),
            ("n=1", "kind: `kind` is required."),
        ],
    );
    check(search::<Flat<Option<Open>>>, &[(r#"{"kind":"count"}"#, "n: `n` is required.")]);
}

#[test]
fn flattening_does_not_change_what_a_field_takes() {
    #[derive(Deserialize, Serialize)]
    #[serde(untagged)]
    enum OneOrMany {
        One(u32),
        Many(Vec<u32>),
        Neither(#[serde(skip_serializing)] serde::de::IgnoredAny),
    }
    #[derive(Deserialize, Serialize)]
    struct Fields {
        n: Option<u32>,
        id: Option<OneOrMany>,
        ids: Option<Vec<u32>>,
        years: Option<BTreeMap<String, bool>>,
    }
    let table = [
        ("n=1&n=1", r#"{"n":1}"#),
        ("id=1", r#"{"id":1}"#),
        ("id=1,2", r#"{"id":[1,2]}"#),
        ("years[2024]=true&years[2025]=0", r#"{"years":{"2024":true,"2025":false}}"#),
        ("ids=1,2", r#"{"ids":[1,2]}"#),
        ("ids=1,x", r#"ids: `ids` is not valid: expected a whole number, got "x"."#),
        ("ids=0&ids=x", r#"ids: `ids` is not valid: expected a whole number, got "x"."#),
    ];
    check(query::<Fields>, &table);
    check(query::<Flat<Fields>>, &table);
    check(query::<Flat<Option<Fields>>>, &table);
}

#[test]
fn an_empty_input_of_a_form_chooses_no_variant() {
    #[derive(Deserialize, Serialize)]
    #[serde(rename_all = "lowercase")]
    enum By {
        Name(String),
        Email(String),
        Id(u32),
    }
    #[derive(Deserialize, Serialize)]
    #[serde(untagged)]
    enum Either {
        Name { name: String },
        Email { email: String },
        Id { id: u32 },
    }
    let table = [
        ("name=&id=1", r#"{"id":1}"#),
        ("name=&email=&id=1&v=", r#"{"id":1,"v":""}"#),
        ("name=", r#"{"name":""}"#),
    ];
    check(query::<Flat<By, Has<String>>>, &table);
    check(query::<Flat<Option<By>, Has<String>>>, &table);
    check(query::<Flat<Has<String>, Either>>, &table);
    check(
        query::<Either>,
        &[("name=a&email=&id[]=1", "id[]: `id[]` is not valid: it cannot be used")],
    );
}
