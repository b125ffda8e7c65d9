//! A request that asks for a later page in another API's way never gets the first.

use api_envelope::{PageRequest, paginated};
use serde::Deserialize;

use super::{Item, call, countdown, list};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Strict {}

#[derive(Deserialize)]
struct Flat<T> {
    #[serde(flatten)]
    _rest: T,
}

fn cursor(target: &str) -> String {
    call(list::<()>, target).unwrap().next_cursor().unwrap().to_owned()
}

#[track_caller]
fn assert_refused(query: &str, name: &str) {
    let member = if name == "prev_cursor" { name } else { "next_cursor" };
    let target = format!("/apps?{query}");
    for error in
        [call(list::<()>, &target), call(list::<Strict>, &target), call(list::<Flat<()>>, &target)]
    {
        assert_eq!(
            error.map(drop).expect_err(query),
            format!(
                "InvalidInput {name}: This list has no `{name}` parameter. Pass a page's `{member}` as `cursor`."
            )
        );
    }
}

#[test]
fn page_numbers_offsets_and_tokens_are_refused() {
    for query in [
        "page=2",
        "page=010",
        "Page=3",
        "page_number=2",
        "page[number]=2",
        "pageIndex=2",
        "offset=5",
        "offset=-1",
        "page[offset]=20",
        "$skip=10",
        "startAt=50",
        "start=20",
        "from=10",
        "starting_after=42",
        "ending_before=ch_1",
        "pageToken=x",
        "page[after]=x",
        "continuation-token=x",
        "NextToken=x",
        "after=Y3Vyc29y",
        "before=42",
        "since_id=7",
        "Cursor=x",
        "next_cursor=x",
        "prev_cursor=x",
    ] {
        assert_refused(query, query.split_once('=').unwrap().0);
    }
}

#[test]
fn our_own_cursor_is_refused_under_any_name() {
    for name in ["after", "token", "page", "c", "weiter"] {
        assert_refused(&format!("{name}={}", cursor("/apps")), name);
        assert_refused(&format!("q=1&{name}={}", cursor(&format!("/apps?{name}=&q=1"))), name);
    }
    assert!(call(list::<()>, &format!("/apps?return_to={}", cursor("/teams"))).is_ok());
}

#[test]
fn the_start_and_unrelated_parameters_pass() {
    for query in [
        "page=1",
        "page=0",
        "page=",
        "offset=0",
        "offset=00",
        "pageToken=",
        "starting_after=null",
        "page=home",
        "from=newsletter",
        "from=1700000000",
        "after=2026-01-01T00:00:00Z",
        "token=1uAAAAAAAAAAAAAAAAAAAA",
        "page_size=5",
        "utm_page=2",
    ] {
        let first = call(list::<()>, &format!("/apps?{query}")).expect(query);
        let next = format!("/apps?{query}&cursor={}", first.next_cursor().unwrap());
        assert_eq!(call(list::<()>, &next).unwrap().items()[0].id, 250);
    }
}

#[test]
fn a_filters_own_field_and_an_ignored_name_pass() {
    #[derive(Deserialize)]
    #[allow(dead_code)]
    struct Own {
        offset: u8,
        after: String,
    }
    #[paginated(ignore = ["page", "offset"])]
    fn lenient(page: PageRequest<u64, Strict>) -> Vec<Item> {
        countdown(1, &page)
    }
    let target = format!("/apps?offset=5&after={}", cursor("/apps"));
    assert!(call(list::<Own>, &target).is_ok() && call(list::<Flat<Own>>, &target).is_ok());
    assert!(
        call(list::<Own>, &format!("{target}&page=2"))
            .unwrap_err()
            .starts_with("InvalidInput page")
    );
    assert!(call(lenient, "/?page=2&offset=9").is_ok());
}
