//! Each spelling of a query, for a filter, a flattened one and a strict one.

use std::collections::BTreeMap;

use api_envelope::{PageRequest, paginated};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{Flattened, Search, set_members};
use crate::pages::{Item, call, countdown, ids, list};

fn read<F: DeserializeOwned + Serialize>(query: &str) -> String {
    let mut seen = String::new();
    let handler = |page: PageRequest<u64, F>| {
        seen = set_members(&serde_json::to_value(page.filter()).unwrap());
        list(page)
    };
    call(handler, &format!("/?{query}")).map_or_else(|error| error, |_| seen)
}

#[test]
fn each_spelling_gives_the_value_that_was_meant() {
    for (queries, meant) in [
        (
            "ids=4&ids=5 ids[]=4&ids[]=5 ids%5B%5D=4&ids%5B%5D=5 ids[1]=5&ids[0]=4 ids=4,5 ids[]=4,5 ids=4&ids[]=5 ids.0=4&ids.1=5.0 ids[10]=5&ids[9]=4",
            r#"{"ids":[4,5]}"#,
        ),
        ("ids[0]=4 ids[]=4 ids=4 ids=4&ids=", r#"{"ids":[4]}"#),
        ("tags=a,b tags[]=a,b", r#"{"tags":["a,b"]}"#),
        ("tags[]=1&tags[]=true", r#"{"tags":["1","true"]}"#),
        ("states=open,closed states[]=open&states[]=closed", r#"{"states":["open","closed"]}"#),
        ("q=a,b", r#"{"q":"a,b"}"#),
        ("q=&n=", r#"{"q":""}"#),
        (
            "n= n open= price= since= state= ids= filter= n=&open=&since=&state= other[x]=1 other.x[=1",
            "{}",
        ),
        ("open=true open=True open=1 open=on open=YES", r#"{"open":true}"#),
        ("open=false open=False open=0 open=off", r#"{"open":false}"#),
        ("n=1200 n=1200.0 n=1.2e3 n=12000e-1 n=01200", r#"{"n":1200}"#),
        ("price=1e3 price=1000", r#"{"price":1000.0}"#),
        ("price=0.1 price=1e-1", r#"{"price":0.1}"#),
        ("corner=1,-2 corner[]=1&corner[]=-2", r#"{"corner":[1,-2]}"#),
        (
            "since=2026-01-01T00:00:00%2B02:00 since=2025-12-31T22:00:00.000Z",
            r#"{"since":"2025-12-31T22:00:00Z"}"#,
        ),
        (
            "filter[status]=open&filter[ids][]=1 filter.status=open&filter.ids=1",
            r#"{"filter":{"ids":[1],"status":"open"}}"#,
        ),
        (
            "ranges[0][status]=open&ranges[0][ids]=1,2",
            r#"{"ranges":[{"ids":[1,2],"status":"open"}]}"#,
        ),
        ("labels[a.b]=1", r#"{"labels":{"a.b":"1"}}"#),
        ("n[gte]=2&n=1", r#"{"n":1,"n[gte]":2}"#),
    ] {
        for query in queries.split(' ') {
            assert_eq!([read::<Search>(query), read::<Flattened>(query)], [meant; 2], "{query}");
        }
    }
}

#[test]
fn any_other_spelling_is_refused_with_its_name_and_cause() {
    for (query, name, cause) in [
        ("ids=4,x", "ids", r#"expected a whole number, got "x""#),
        ("ids=4,,5", "ids", r#"expected a whole number, got """#),
        ("ids[]=-1", "ids", "expected a whole number from 0 to 4294967295, got -1"),
        ("ids[a]=1", "ids", "expected a list, got an object"),
        ("ids[=1", "ids[", "its brackets do not match"),
        ("ids[0]x=1", "ids[0]x", "its brackets do not match"),
        ("n[lte]=1", "n", "expected a whole number, got an object"),
        ("n=1.5", "n", "expected a whole number"),
        ("n=1200.0000000000000001", "n", "expected a whole number"),
        ("n=undefined", "n", r#"expected a whole number, got "undefined""#),
        ("open=maybe", "open", r#"expected true or false, got "maybe""#),
        ("price=NaN", "price", "expected a finite number"),
        ("price=-inf", "price", "expected a finite number"),
        ("price=1e999", "price", "expected a finite number"),
        ("ratio=1e39", "ratio", "expected a finite number"),
        ("q=%00", "q", "NUL"),
        ("state=ajar", "state", "expected `open` or `closed`, got `ajar`"),
        ("since=2026-01-01T00:00:00+02:00&q=x", "since", "send it as `%2B`"),
        ("filter=open", "filter", r#"expected an object, got "open""#),
        ("filter=open&filter[status]=open", "filter", "both with and without members"),
        ("filter[status]=ajar", "filter[status]", "expected `open` or `closed`"),
        ("ranges[][status]=open", "ranges[][status]", "give each item its index"),
        ("corner=1,2,3", "corner", "got a length of 3"),
        (&format!("labels{}=1", "[a]".repeat(17)), "labels[a]", "more than 16 levels"),
        (&format!("ids={}1", "1,".repeat(1000)), "ids", "more than 1000 items"),
    ] {
        for error in [read::<Search>(query), read::<Flattened>(query)] {
            assert!(
                error.contains(&format!(" {name}")) && error.contains(cause),
                "{query}: {error}"
            );
        }
    }
    assert_eq!(
        read::<Search>("filter[ids]=1"),
        "MissingField filter[status]: `filter[status]` is required."
    );
    assert_eq!(
        read::<Search>("filter[x]=1"),
        "UnknownField filter[x]: `filter[x]` is not a known field."
    );
    assert!(read::<Search>("n=+1").contains("%2B") && !read::<Search>("n=a+1").contains("%2B"));
    assert!(read::<Search>("since=2026-01-01").contains("expected an RFC 3339"));
}

#[test]
fn a_list_can_have_a_thousand_items() {
    let query = format!("ids={}1", "1,".repeat(999));
    assert_eq!(read::<Search>(&query), format!(r#"{{"ids":[{}1]}}"#, "1,".repeat(999)));
}

#[test]
fn a_type_with_several_forms_gets_the_one_that_was_sent() {
    #[derive(Deserialize, Serialize)]
    struct Forms {
        any: Option<serde_json::Value>,
        either: Option<Either>,
        bound: Option<Bound>,
    }
    #[derive(Deserialize, Serialize)]
    #[serde(untagged)]
    enum Either {
        Number(u64),
        Flag(bool),
    }
    #[derive(Deserialize, Serialize)]
    enum Bound {
        Min(u64),
        Max(u64),
    }
    for (query, meant) in [
        ("any=a", r#"{"any":"a"}"#),
        ("any[]=a", r#"{"any":["a"]}"#),
        ("any=a&any[0]=b", r#"{"any":["a","b"]}"#),
        ("either=true", r#"{"either":true}"#),
        ("either=18446744073709551615", r#"{"either":18446744073709551615}"#),
        ("bound[Max]=2", r#"{"bound":{"Max":2}}"#),
    ] {
        assert_eq!(read::<Forms>(query), meant, "{query}");
    }
    let both = read::<Forms>("bound[Min]=1&bound[Max]=2");
    assert!(both.contains("`bound` is not valid"), "{both}");
}

#[test]
fn a_strict_filter_and_a_map_keep_their_names() {
    #[derive(Deserialize, Serialize)]
    #[serde(deny_unknown_fields)]
    struct Strict {
        ids: Vec<u8>,
        more: Vec<u8>,
    }
    #[derive(Deserialize, Serialize)]
    struct Rest {
        #[serde(flatten)]
        search: Search,
        #[serde(flatten)]
        rest: BTreeMap<String, String>,
    }
    assert_eq!(read::<Strict>("more[]=2&ids[]=1"), r#"{"ids":[1],"more":[2]}"#);
    assert!(read::<Strict>("more[]=2&a[]=1&ids[]=1").starts_with("UnknownField a[]:"));
    assert_eq!(
        read::<BTreeMap<String, String>>("a[b]=1&c.d=&e=1,2"),
        r#"{"a[b]":"1","c.d":"","e":"1,2"}"#
    );
    assert_eq!(read::<BTreeMap<String, String>>("a=1&a=2"), r#"{"a":"2"}"#);
    assert_eq!(read::<Rest>("a[b]=1&ids[]=2"), r#"{"a[b]":"1","ids":[2]}"#);
}

#[test]
fn a_cursor_binds_what_a_filter_means() {
    let first =
        call(list::<Search>, "/?limit=1&ids[]=4&ids[]=5&open=True&n=&price=2.0&filter.status=open")
            .unwrap();
    let with = |query: &str| {
        call(list::<Search>, &format!("/?limit=1&{query}&cursor={}", first.next_cursor().unwrap()))
    };
    assert_eq!(ids(&with("ids=4,5&open=1&price=2&filter[status]=open").unwrap()), [299]);
    assert_eq!(
        ids(&with("ids[0]=4&ids[1]=5&open=true&price=2e0&filter[status]=open").unwrap()),
        [299]
    );
    for other in [
        "ids=4&open=1&price=2&filter[status]=open",
        "ids=4,5&open=0&price=2&filter[status]=open",
        "ids=4,5&open=1&price=2&filter[status]=closed",
    ] {
        assert!(with(other).unwrap_err().starts_with("InvalidCursor"), "{other}");
    }
    let link = first.link().unwrap();
    assert_eq!(
        ids(&call(list::<Search>, &format!("/{}", &link[1..link.find('>').unwrap()])).unwrap()),
        [299]
    );
}

#[test]
fn a_cursor_opens_under_one_respelled_parameter_and_under_no_other_value() {
    for (first, then, is_same) in [
        ("open=True", "open=true", true),
        ("n=007", "n=7", true),
        ("n=1e2", "n=100", true),
        ("ids=4,5", "ids=4&ids=5", true),
        ("n=&q=a", "q=a", true),
        ("q=1.0", "q=1", false),
        ("labels[a]=1", "labels[b]=1", false),
    ] {
        let page = call(list::<Search>, &format!("/?limit=1&{first}")).unwrap();
        let next =
            call(list::<Search>, &format!("/?{then}&cursor={}", page.next_cursor().unwrap()));
        assert_eq!(next.is_ok(), is_same, "{first} {then}");
    }
}

#[test]
fn a_cursor_that_is_bound_to_a_spelling_still_opens() {
    // With no filter, nothing is respelled.
    let spelled = call(list::<()>, "/?limit=1&n=007").unwrap();
    let next =
        call(list::<Search>, &format!("/?limit=1&n=007&cursor={}", spelled.next_cursor().unwrap()));
    assert_eq!(ids(&next.unwrap()), [299]);
}

#[test]
fn a_nested_field_of_the_filter_is_no_other_way_to_page() {
    #[derive(Deserialize)]
    #[allow(dead_code)]
    struct Book {
        page: BTreeMap<String, u8>,
    }
    #[paginated]
    fn notes(page: PageRequest<u64, Book>) -> Vec<Item> {
        countdown(1, &page)
    }
    assert!(call(notes, "/?page[number]=2").is_ok());
    assert!(call(list::<Search>, "/?page[number]=2&ids[]=1").is_err());
}
