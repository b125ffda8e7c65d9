//! `max_offset`: page numbers and offsets beside cursors.

use api_envelope::{
    Batch, Contract, PageRequest, PageStyle, assert_walk, client::RetryPolicy, page_style,
    paginated,
};
use futures_util::TryStreamExt;
use serde_json::{Value, json};

use super::{Row, call, ids, on_both};
use crate::support::{client, get, logs, send};

const PAGES: PageStyle =
    page_style!({ "items": items, "next"?: next, "page"?: page, "pages"?: pages, "offset"?: offset })
        .page_param("page")
        .offset_param("skip");

fn upto_30<F>(page: &PageRequest<u64, F>) -> Batch<Row> {
    let rest = page.after().map_or(1, |last| last + 1)..=30;
    Batch::new(rest.skip(page.offset()).take(page.fetch_limit()).map(|id| Row { id }).collect())
        .total(30)
}

#[paginated(sort(id = asc), default_limit = 4, max_limit = 10, max_offset = 20)]
fn table<F>(page: PageRequest<u64, F>) -> Batch<Row> {
    upto_30(&page)
}

#[paginated(sort(id = asc), default_limit = 4)]
fn feed<F>(page: PageRequest<u64, F>) -> Batch<Row> {
    upto_30(&page)
}

fn contract() -> Contract {
    Contract::default().pages(PAGES)
}

/// The first id, and the slots `page`, `pages` and `offset`.
fn facts(query: &str) -> Value {
    let body = json!(call(&contract(), table::<()>, &format!("/?{query}")).unwrap());
    json!([body["items"][0]["id"], body["page"], body["pages"], body["offset"]])
}

#[test]
fn a_page_is_found_by_its_number_or_its_offset() {
    for query in ["", "page=1", "page=", "skip=0", "page=&skip=", "page=1&page=01"] {
        assert_eq!(facts(query), json!([1, 1, 6, 0]), "{query}");
    }
    for query in ["page=3", "page=3.0", "skip=8", "page=&skip=8"] {
        assert_eq!(facts(query), json!([9, 3, 6, 8]), "{query}");
    }
    // The last that `max_offset` allows, though the list has 8 such pages.
    assert_eq!(facts("page=6"), json!([21, 6, 6, 20]));
    assert_eq!(facts("skip=5"), json!([6, null, 6, 5]));
    // The limit is lowered first.
    assert_eq!(facts("page=2&limit=99"), json!([11, 2, 3, 10]));
    assert_eq!(facts("limit=7"), json!([1, 1, 3, 0]));
}

#[test]
fn a_numbered_page_goes_on_by_its_cursor() {
    let page = call(&contract(), table::<()>, "/?page=6&limit=4").unwrap();
    let cursor = page.next_cursor().unwrap();
    assert_eq!(page.link().unwrap(), format!("<?limit=4&cursor={cursor}>; rel=\"next\""));
    assert_eq!(facts(&format!("cursor={cursor}")), json!([25, null, 6, null]));
    assert_eq!(facts(&format!("cursor={cursor}&page=")), json!([25, null, 6, null]));
}

#[test]
fn a_bad_number_is_refused_by_the_name_of_its_parameter() {
    let refusal = |query: &str| call(&contract(), table::<()>, &format!("/?{query}")).unwrap_err();
    for value in ["0", "-1", "1.5", "two", "1e400", "-0", "0x2", "%202", "%D9%A2", "NaN"] {
        assert_eq!(
            refusal(&format!("page={value}")),
            "page: `page` must be a whole number of 1 or more.",
            "{value}"
        );
    }
    for value in ["-1", "0.5", "ten"] {
        assert_eq!(
            refusal(&format!("skip={value}")),
            "skip: `skip` must be a whole number of 0 or more."
        );
    }
    let further = "To go further, pass a page's `next` as `cursor`.";
    for value in ["7", "18446744073709551615", "4611686018427387905", &"9".repeat(500)] {
        assert_eq!(
            refusal(&format!("page={value}")),
            format!("page: `page` must be at most 6 for pages of 4. {further}")
        );
    }
    assert_eq!(refusal("skip=21"), format!("skip: `skip` must be at most 20. {further}"));
    assert_eq!(
        refusal("page=2&page=3"),
        "page: `page` is given more than once, with different values."
    );
    assert_eq!(refusal("page=1&skip=0"), "page: `page` cannot be given with `skip`.");

    let cursor = call(&contract(), table::<()>, "/").unwrap().next_cursor().unwrap().to_owned();
    for (query, name) in [("page=1", "page"), ("page=2", "page"), ("skip=0", "skip")] {
        assert_eq!(
            refusal(&format!("{query}&cursor={cursor}")),
            format!("{name}: `{name}` cannot be given with `cursor`.")
        );
    }
}

#[test]
fn a_list_without_max_offset_leaves_the_names_to_its_filter() {
    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Comments {
        page: String,
    }
    #[paginated(sort(id = asc), default_limit = 1)]
    fn comments(page: PageRequest<u64, Comments>) -> Batch<Row> {
        assert_eq!(page.filter().page, "home");
        upto_30(&page)
    }
    let page = call(&contract(), comments, "/?page=home").unwrap();
    assert!(page.link().unwrap().starts_with("<?page=home&cursor="));
    assert_eq!(json!(page).as_object().unwrap().len(), 2);

    assert_eq!(ids(&call(&contract(), feed::<()>, "/?page=1").unwrap()), [1, 2, 3, 4]);
    let refusal = call(&contract(), feed::<()>, "/?page=2").unwrap_err();
    assert_eq!(
        refusal,
        "page: This list has no `page` parameter. Pass a page's `next` as `cursor`."
    );
}

#[test]
fn a_list_with_max_offset_keeps_the_names_from_its_filter() {
    #[derive(serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Strict {
        #[allow(dead_code)]
        owner: u8,
    }
    type Flags = std::collections::BTreeMap<String, bool>;
    assert_eq!(ids(&call(&contract(), table::<Strict>, "/?page=2&owner=1").unwrap()), [5, 6, 7, 8]);
    assert_eq!(
        ids(&call(&contract(), table::<Flags>, "/?page=2&open=true").unwrap()),
        [5, 6, 7, 8]
    );
    // The fault is the filter's own, whichever list gets the request.
    assert!(call(&contract(), table::<Flags>, "/?page=2&x=3").unwrap_err().starts_with("x: "));
    assert!(
        call(&contract(), feed::<Flags>, "/?page=2&open=true").unwrap_err().starts_with("page: ")
    );
}

#[test]
fn a_field_that_a_number_hides_is_pointed_out_once() {
    #[derive(serde::Deserialize)]
    struct Comments {
        page: Option<u32>,
    }
    #[paginated(sort(id = asc), max_offset = 99)]
    fn hidden_field(page: PageRequest<u64, Comments>) -> Batch<Row> {
        assert_eq!(page.filter().page, None);
        upto_30(&page)
    }
    logs::start();
    for query in ["/?skip=1", "/?page=1", "/?page=2"] {
        call(&contract(), hidden_field, query).unwrap();
    }
    assert!(
        matches!(&logs::containing("hidden_field")[..], [line] if line.contains("the parameter `page` itself"))
    );
}

#[test]
fn a_number_by_another_name_is_told_the_right_one() {
    assert_eq!(
        call(&contract(), table::<()>, "/?offset=3").unwrap_err(),
        "offset: This list has no `offset` parameter. Pass a page's `next` as `cursor`. It also takes a page \
         number as `page`. It also takes an offset as `skip`."
    );
}

#[test]
fn a_style_that_names_no_number_is_pointed_out_once() {
    #[paginated(sort(id = asc), max_offset = 9)]
    fn unnamed_numbers(page: PageRequest<u64>) -> Batch<Row> {
        upto_30(&page)
    }
    logs::start();
    call(&Contract::default(), unnamed_numbers, "/").unwrap();
    assert_eq!(logs::containing("unnamed_numbers"), [""; 0]);
    for _ in 0..2 {
        assert!(
            call(&Contract::default(), unnamed_numbers, "/?page=2")
                .unwrap_err()
                .starts_with("page: This list has no")
        );
    }
    assert!(
        matches!(&logs::containing("unnamed_numbers")[..], [line] if line.contains("page_param"))
    );
}

#[test]
fn a_body_that_never_reads_its_offset_is_refused() {
    #[paginated(sort(id = asc), max_offset = 20)]
    fn careless(page: PageRequest<u64>) -> Vec<Row> {
        page.keyset(api_envelope::Dialect::Sqlite).unwrap();
        super::rows(&page)
    }
    assert_eq!(ids(&call(&contract(), careless, "/?page=1&limit=2").unwrap()), [1, 2]);
    for query in ["page=2&limit=2", "skip=1"] {
        let cause = call(&contract(), careless, &format!("/?{query}")).unwrap_err();
        assert!(
            cause.starts_with("`careless`: ") && cause.contains("Skip `page.offset()` rows"),
            "{cause}"
        );
    }
}

#[tokio::test]
#[should_panic = "a walk by numbered pages of 1 repeats"]
async fn assert_walk_finds_a_wrong_offset() {
    #[paginated(sort(id = asc), max_offset = 20)]
    fn halved(page: PageRequest<u64>) -> Vec<Row> {
        let rest = page.after().map_or(1, |last| last + 1)..9;
        rest.skip(page.offset() / 2).take(page.fetch_limit()).map(|id| Row { id }).collect()
    }
    assert_eq!(assert_walk("/", async |page| table::<()>(page)).await.len(), 30);
    assert_walk("/", async |page| halved(page)).await;
}

#[paginated(sort(id = asc), default_limit = 4, max_offset = 100)]
async fn served(page: PageRequest<u64>) -> Batch<Row> {
    upto_30(&page)
}

#[paginated(sort(id = asc), default_limit = 4, max_offset = 100)]
async fn searched(page: api_envelope::axum::Json<PageRequest<u64>>) -> Batch<Row> {
    upto_30(&page.0)
}

#[tokio::test]
async fn both_frameworks_serve_numbered_pages() {
    const WHOLE: &str = "`page` must be a whole number of 1 or more.";
    for base in on_both!(contract(), get "/rows", served) {
        let last = get(format!("{base}/rows?page=8")).await;
        assert_eq!(last.body, r#"{"items":[{"id":29},{"id":30}],"page":8,"pages":8,"offset":28}"#);
        let past = get(format!("{base}/rows?page=9")).await;
        assert_eq!(past.body, r#"{"items":[],"page":9,"pages":8,"offset":32}"#);
        let refused = get(format!("{base}/rows?page=0")).await;
        assert_eq!((refused.status, &refused.json()["error"]["message"]), (400, &json!(WHOLE)));
    }
    for base in on_both!(contract(), post "/search", searched) {
        let search = async |query: &str, body: Value| {
            send(client().post(format!("{base}/search{query}")).json(&body)).await
        };
        assert_eq!(search("", json!({"page": 3, "skip": null})).await.json()["items"][0]["id"], 9);
        assert_eq!(search("?page=2", json!({"page": 3})).await.json()["items"][0]["id"], 5);
        let third = search("", json!({"page": 3})).await.json();
        let link = format!("?cursor={}", third["next"].as_str().unwrap());
        for body in
            [json!({"page": 3}), json!({"skip": 8}), json!({"page": "3"}), json!({"skip": 0})]
        {
            assert_eq!(search(&link, body).await.json()["items"][0]["id"], 13);
        }
        assert_eq!(search("", json!({"page": 3, "cursor": third["next"]})).await.status, 400);
        assert_eq!(search("?page=3", json!({"cursor": third["next"]})).await.status, 400);
        for page in [json!(true), json!([2]), json!(2.5), json!({})] {
            assert_eq!(search("", json!({"page": page})).await.json()["error"]["message"], WHOLE);
        }
    }
}

#[tokio::test]
async fn an_api_can_have_numbers_and_no_cursors() {
    let pages = page_style!({ "data": items, "total": total }).page_param("page");
    for base in on_both!(Contract::default().pages(pages).omit_header("link"), get "/rows", served)
    {
        assert_eq!(
            get(format!("{base}/rows?limit=1")).await.body,
            r#"{"data":[{"id":1}],"total":30}"#
        );
        assert_eq!(
            get(format!("{base}/rows?limit=1&page=2")).await.body,
            r#"{"data":[{"id":2}],"total":30}"#
        );
    }
}

#[tokio::test]
async fn the_client_walks_on_from_a_numbered_page() {
    let [base, _] = on_both!(contract(), get "/rows", served);
    let [search, _] = on_both!(contract(), post "/search", searched);
    for request in [
        client().get(format!("{base}/rows?page=6")),
        client().get(format!("{base}/rows?skip=20")),
        client().post(format!("{search}/search")).json(&json!({"page": 6})),
    ] {
        let items: Vec<Value> =
            RetryPolicy::new().pages(PAGES).items(request).try_collect().await.unwrap();
        assert_eq!(items, (21..=30).map(|id| json!({"id": id})).collect::<Vec<_>>());
    }
}
