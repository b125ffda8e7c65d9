//! `limit`, `cursor` and the filter.

use std::collections::HashMap;

use api_envelope::{PageRequest, paginated};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, de::DeserializeOwned};

use super::{Item, call, countdown, ids, list};

const FOREIGN: &str = "InvalidCursor cursor: The cursor is damaged, or belongs to another list, sort or filter. Start again without `cursor`.";

fn size(query: &str) -> Result<usize, String> {
    call(list::<()>, &format!("/apps?{query}")).map(|page| page.items().len())
}

fn cursor(target: &str) -> String {
    call(list::<()>, target).unwrap().next_cursor().unwrap().to_owned()
}

#[test]
fn the_limit_has_a_default_and_a_maximum() {
    let huge = format!("limit={}", "9".repeat(5000));
    let table = [
        ("", 50),
        ("limit=", 50),
        ("cursor=", 50),
        ("limit=1", 1),
        ("limit=10.0", 10),
        ("limit=007&limit=7&limit", 7),
        ("limit=201", 200),
        (&huge, 200),
    ];
    for (query, expected) in table {
        assert_eq!(size(query), Ok(expected));
    }
}

#[test]
fn a_bad_limit_is_refused() {
    for limit in ["0", "00", "-1", "1.5", "0.0", "ten", "%205", "%2B5", "٣", "%FF", "1&limit=2"] {
        let error = size(&format!("limit={limit}")).unwrap_err();
        assert!(error.starts_with("InvalidInput limit: "), "{limit}: {error}");
    }
}

#[test]
fn a_walk_survives_another_spelling_of_its_request() {
    let cursor = cursor("/a%20b?limit=2&x=1+2&tag=a&tag=b");
    assert!(
        cursor.starts_with('1')
            && cursor.bytes().all(|b| b.is_ascii_alphanumeric() || b"_-".contains(&b))
    );
    let page =
        call(list::<()>, &format!("/%61%20b?tag=b&cursor={cursor}&%78=1%202&&tag=a&limit=3"));
    assert_eq!(ids(&page.unwrap()), [298, 297, 296]);
}

#[test]
fn a_cursor_from_another_list_is_refused() {
    #[paginated(sort(id = asc))]
    fn other_sort(page: PageRequest<u64>) -> Vec<Item> {
        countdown(0, &page)
    }
    #[paginated(key = narrow)]
    fn other_key(_: PageRequest<u32>) -> Vec<Item> {
        Vec::new()
    }
    fn narrow(item: &Item) -> u32 {
        item.id as u32
    }
    let cursor = cursor("/a/b?x=1&y=2");
    for target in [
        "/a/c?x=1&y=2",
        "/a%2Fb?x=1&y=2",
        "/a/b?x=1",
        "/a/b?x=1&y=3",
        "/a/b?x=1%26y%3D2",
        "/a/b?x=1&y=2&z=",
    ] {
        assert_eq!(call(list::<()>, &format!("{target}&cursor={cursor}")).unwrap_err(), FOREIGN);
    }
    let same = format!("/a/b?x=1&y=2&cursor={cursor}");
    assert_eq!(
        [call(other_sort, &same).unwrap_err(), call(other_key, &same).unwrap_err()],
        [FOREIGN; 2]
    );
}

#[test]
fn a_damaged_cursor_is_refused() {
    let good = cursor("/apps");
    let nonsense = URL_SAFE_NO_PAD.encode("{\"id\":\"nonsense\"}");
    let mut bad = vec![
        format!("1u{nonsense}"),
        nonsense,
        format!("{good}A"),
        format!("{good}="),
        "%FF".into(),
        "é".into(),
        "A".repeat(2048),
    ];
    for at in 0..good.len() {
        bad.extend((at > 0).then(|| good[..at].to_owned()));
        bad.extend(
            ('A'..='Z')
                .map(|c| format!("{}{c}{}", &good[..at], &good[at + 1..]))
                .filter(|c| *c != good),
        );
    }
    for cursor in bad {
        assert_eq!(size(&format!("cursor={cursor}")).unwrap_err(), FOREIGN, "{cursor}");
    }
    assert!(
        size(&format!("cursor={}", "A".repeat(2049))).unwrap_err().contains("longer than 2048")
    );
    assert!(
        size(&format!("cursor={good}&cursor=x"))
            .unwrap_err()
            .contains("more than once. Start again")
    );
}

fn filter<F: DeserializeOwned + std::fmt::Debug>(query: &str) -> String {
    let mut seen = String::new();
    let result = call(
        |page: PageRequest<u64, F>| {
            seen = format!("{:?}", page.filter());
            list(page)
        },
        &format!("/?{query}"),
    );
    result.map_or_else(|error| error, |_| seen)
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(dead_code)]
struct Strict {
    min: i8,
    #[serde(default)]
    tag: Vec<String>,
    open: Option<bool>,
}

#[derive(Debug, Deserialize)]
#[allow(dead_code)]
struct Flat<T> {
    name: Option<String>,
    #[serde(flatten)]
    rest: T,
}

#[test]
fn a_filter_works_beside_limit_and_cursor() {
    assert_eq!(
        filter::<Strict>("tag=a&limit=2&min=-3&tag=b&cursor=&open=true"),
        r#"Strict { min: -3, tag: ["a", "b"], open: Some(true) }"#
    );
    assert_eq!(
        filter::<Flat<Strict>>("name=1&min=1&tag=1&open=false"),
        r#"Flat { name: Some("1"), rest: Strict { min: 1, tag: ["1"], open: Some(false) } }"#
    );
    assert_eq!(
        filter::<Flat<HashMap<String, Vec<f32>>>>("a=0.5"),
        r#"Flat { name: None, rest: {"a": [0.5]} }"#
    );
    assert_eq!(filter::<Vec<(String, u8)>>("a=1&limit=1&a=2"), r#"[("a", 1), ("a", 2)]"#);
    assert_eq!(filter::<Option<Strict>>("limit=1"), "None");
}

#[test]
fn a_bad_filter_names_its_parameter() {
    let table = [
        ("", "MissingField min: `min` is required."),
        ("mim=1", "UnknownField mim: `mim` is not a known field."),
        ("min=1&x=", "UnknownField x: `x` is not a known field."),
        ("min=x", "InvalidType min: `min` is not valid: expected a whole number, got \"x\"."),
        (
            "min=300",
            "InvalidInput min: `min` is not valid: expected a whole number from -128 to 127, got 300.",
        ),
        (
            "min=1&min=2",
            "InvalidInput min: `min` is not valid: it is given more than once, with different values.",
        ),
        (
            "min=1&tag=%E9",
            "InvalidInput tag: `tag` is not valid: its percent-encoding is not UTF-8.",
        ),
    ];
    for (query, expected) in table {
        assert_eq!(filter::<Strict>(query), expected);
    }
    assert!(filter::<Flat<Strict>>("name=x&min=x").starts_with("InvalidType min"));
    assert!(size(&"a&".repeat(1001)).unwrap_err().contains("more than 1000 parameters"));
    assert_eq!(size(&"a&".repeat(1000)), Ok(50));
}

#[test]
fn an_ignored_parameter_may_change_even_beside_a_strict_filter() {
    #[paginated(ignore = ["_"], max_limit = 2)]
    fn busted(page: PageRequest<u64, Strict>) -> Vec<Item> {
        countdown(9, &page)
    }
    let first = call(busted, "/?min=1&_=1").unwrap();
    let second = call(busted, &format!("/?min=1&_=2&cursor={}", first.next_cursor().unwrap()));
    assert_eq!(ids(&second.unwrap()), [7, 6]);
}

#[test]
fn a_strict_filter_is_spared_sixteen_ignored_parameters_and_no_other_fault() {
    #[paginated(ignore = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l", "m", "n", "o", "p", "q", "open"])]
    fn lenient(page: PageRequest<u64, Strict>) -> Vec<Item> {
        countdown(1, &page)
    }
    let up_to =
        |last: char| ('a'..=last).fold("/?min=1".to_owned(), |all, name| format!("{all}&{name}=1"));
    assert!(call(lenient, &up_to('p')).is_ok());
    assert!(call(lenient, &up_to('q')).unwrap_err().starts_with("UnknownField a"));
    assert!(call(lenient, "/?min=1&open=maybe").unwrap_err().starts_with("InvalidType open"));
}

#[test]
fn the_link_stays_on_this_host_and_keeps_text_as_text() {
    let link = |target: &str| {
        let page = call(list::<()>, target).unwrap();
        page.link().map(|link| link.replace(page.next_cursor().unwrap(), "C"))
    };
    assert_eq!(
        link("/apps?limit=900&q=%3E;+é").unwrap(),
        r#"<?q=%3E%3B%20%C3%A9&limit=200&cursor=C>; rel="next""#
    );
    assert_eq!(link("//evil.example/\\\">").unwrap(), r#"<?cursor=C>; rel="next""#);
    let length = |filter: usize| {
        call(list::<()>, &format!("/?q={}", "x".repeat(filter)))
            .unwrap()
            .link()
            .map(|link| link.len())
    };
    let longest = 3072 - length(0).unwrap();
    assert_eq!([length(longest), length(longest + 1)], [Some(3072), None]);
}
