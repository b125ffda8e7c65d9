//! Requests that have no URL.

use std::collections::HashMap;

use api_envelope::{
    ApiError, Contract, CursorKeys, Page, PageError, PageKey, PageRequest, PageRequestBuilder,
    PageStyle, Sort, page_style, paginated,
};
use serde_json::json;

use super::{Item, ids, list};
use crate::support::{get, serve};

fn builder<K>() -> PageRequestBuilder<K> {
    PageRequest::builder("items").limit(Some(2))
}

/// An error is `status param: message`, with its cause in place of the message if it has one.
fn run<K: PageKey, F, T>(
    handler: impl FnOnce(PageRequest<K, F>) -> Result<Page<T>, PageError>,
    request: PageRequestBuilder<K, F>,
) -> Result<Page<T>, String> {
    request.build().map_err(PageError::from).and_then(handler).map_err(|error| {
        let PageError::Builtin(error) = error else { unreachable!() };
        let text = std::error::Error::source(&error).unwrap_or(&error).to_string();
        format!("{} {}: {text}", error.status().as_u16(), error.param().unwrap_or("-"))
    })
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, String>, start: &str) {
    let error = outcome.unwrap_err();
    assert!(error.starts_with(start), "{error}");
}

fn cursor_of<F>(request: PageRequestBuilder<u64, F>) -> String {
    run(list, request).unwrap().next_cursor().unwrap().to_owned()
}

#[paginated(sort(id = asc), backward, max_offset = 6)]
fn both_ways(page: PageRequest<u64>) -> Vec<Item> {
    let ids: Vec<u64> = match (page.is_backward(), page.after()) {
        (false, after) => (1..10).filter(|id| Some(id) > after).collect(),
        (true, before) => (1..10).rev().filter(|id| before.is_none_or(|it| id < it)).collect(),
    };
    ids.into_iter().skip(page.offset()).take(page.fetch_limit()).map(|id| Item { id }).collect()
}

#[test]
fn a_page_begins_at_a_key_a_cursor_an_offset_or_an_end() {
    let page = |request| run(both_ways, request).unwrap();
    let middle = page(builder().after(Some(4)));
    assert_eq!(ids(&middle), [5, 6]);
    assert_eq!(ids(&page(builder().cursor(middle.next_cursor()))), [7, 8]);
    assert_eq!(ids(&page(builder().cursor(middle.prev_cursor()))), [3, 4]);
    assert_eq!(ids(&page(builder().before(Some(4)))), [2, 3]);
    assert_eq!(ids(&page(builder().before(Some(99)))), [8, 9]);
    assert_eq!(ids(&page(builder().backward(true))), [8, 9]);
    assert_eq!(ids(&page(builder().offset(Some(6)))), [7, 8]);
    assert_eq!(ids(&page(builder().offset(Some(0)).after(Some(1)).cursor(Some("")))), [2, 3]);
    assert_eq!(middle.link(), None);
}

#[test]
fn a_cursor_back_leads_back_in_a_list_that_has_tokens_and_a_parameter_for_them() {
    fn read(token: &str) -> Option<u64> {
        token.parse().ok()
    }
    #[paginated(sort(id = asc), backward, read_cursor = read, write_cursor = u64::to_string)]
    fn tokens(page: PageRequest<u64>) -> Vec<Item> {
        let at = *page.after().unwrap();
        Vec::from(if page.is_backward() { [at - 1] } else { [at + 1] }.map(|id| Item { id }))
    }
    let contract = Contract::default().pages(PageStyle::default().before_param("before"));
    let page = run(tokens, builder().contract(&contract).cursor(Some("4"))).unwrap();
    let back = run(tokens, builder().contract(&contract).cursor(page.prev_cursor())).unwrap();
    assert_eq!((ids(&page), ids(&back)), (vec![5], vec![4]));
}

#[test]
fn a_limit_is_the_default_or_at_most_the_maximum() {
    for (asked, given) in [(None, 50), (Some(1), 1), (Some(usize::MAX), 200)] {
        let page = run(list, builder().limit(asked)).unwrap();
        assert_eq!((page.limit(), page.items().len()), (given, given));
    }
    let strict =
        Contract::default().pages(PageStyle::default().limit_param("top").refuse_over_max());
    assert_refused(run(list, builder().limit(Some(201)).contract(&strict)), "400 top:");
}

#[test]
fn a_request_that_contradicts_itself_is_a_400() {
    let cursor = run(both_ways, builder()).unwrap().next_cursor().unwrap().to_owned();
    for (request, start) in [
        (builder().limit(Some(0)), "400 limit:"),
        (builder().after(Some(1)).cursor(Some(&cursor)), "400 cursor:"),
        (builder().before(Some(1)).cursor(Some(&cursor)), "400 cursor:"),
        (builder().after(Some(1)).before(Some(5)), "400 before:"),
        (builder().after(Some(1)).backward(true), "400 after:"),
        (builder().offset(Some(1)).cursor(Some(&cursor)), "400 offset:"),
        (builder().offset(Some(1)).backward(true), "400 offset:"),
        (builder().offset(Some(7)), "400 offset:"),
        (builder().offset(Some(usize::MAX)), "400 offset:"),
    ] {
        assert_refused(run(both_ways, request), start);
    }
}

#[test]
fn what_a_list_does_not_offer_is_a_400() {
    assert_refused(
        run(list, builder().before(Some(3))),
        "400 -: This list cannot be read backward",
    );
    assert_refused(run(list, builder().offset(Some(3))), "400 offset:");
    assert_refused(run(list, builder().sort("name")), "400 sort:");
}

#[test]
fn a_cursor_belongs_to_its_name_its_filter_and_its_sort() {
    let named = |name| PageRequest::builder(name).limit(Some(2));
    let cursor = cursor_of(named("/items"));
    assert_eq!(ids(&run(list, named("/items").cursor(Some(&cursor))).unwrap()), [298, 297]);
    for name in ["", "/items/", "/Items", "/items?", "/items\0"] {
        assert_refused(run(list, named(name).cursor(Some(&cursor))), "400 cursor:");
    }
    assert_refused(run(both_ways, named("/items").cursor(Some(&cursor))), "400 cursor:");
    assert!(super::call(list::<()>, &format!("/items?cursor={cursor}")).is_err());

    let filters = [
        json!({ "a": "1" }),
        json!({ "a": 1 }),
        json!({ "a": [1] }),
        json!({ "a": [] }),
        json!({ "a": "" }),
        json!({ "b": 1 }),
        json!({ "a": [1, 2] }),
        json!({ "a": [2, 1] }),
        json!({ "a": { "b": null } }),
        json!("a"),
        json!(1),
        json!([]),
        json!({}),
    ];
    for own in &filters {
        let cursor = cursor_of(builder().filter(own));
        for other in &filters {
            let outcome = run(list, builder().filter(other).cursor(Some(&cursor)));
            assert_eq!(outcome.is_ok(), own == other, "{own} {other}");
        }
    }
}

#[test]
fn a_cursor_outlives_the_order_of_a_map_and_a_new_member_that_is_null() {
    let map = || (0..20).map(|n| (n.to_string(), n)).collect::<HashMap<_, _>>();
    let cursor = cursor_of(builder().filter((map(), HashMap::from([("inner", map())]))));
    let again = builder().filter((map(), HashMap::from([("inner", map())])));
    assert!(run(list, again.cursor(Some(&cursor))).is_ok());

    let cursor = cursor_of(builder().filter(json!({ "a": 1 })));
    assert!(
        run(list, builder().filter(json!({ "new": null, "a": 1 })).cursor(Some(&cursor))).is_ok()
    );
}

#[test]
fn a_filter_that_fails_to_serialize_is_a_500() {
    let filter = HashMap::from([((1, 2), 3)]);
    assert_refused(run(list, builder().filter(filter)), "500 -: the filter of a page failed");
}

#[test]
fn a_key_or_a_cursor_that_no_database_could_take_is_a_400() {
    #[paginated(sort(0 = asc))]
    fn names(page: PageRequest<String>) -> Vec<(String,)> {
        Vec::from_iter(page.after().map(|name| (format!("{name}+"),)))
    }
    assert!(run(names, builder().after(Some(r"a\u0000".into()))).is_ok());
    for key in ["a\0".to_owned(), "\\\0".to_owned(), "a".repeat(1 << 20)] {
        assert_refused(run(names, builder().after(Some(key.clone()))), "400 after:");
        assert_refused(run(names, builder().cursor(Some(&key))), "400 cursor:");
    }
}

#[test]
fn a_key_says_which_sort_it_belongs_to() {
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = Item)]
    enum Order {
        #[sort(by(id = desc))]
        Newest(u64),
        #[sort(by(id = asc), reversible)]
        Oldest(u64),
    }
    #[paginated(sort_by = Order)]
    fn sorted(page: PageRequest<Order>) -> Vec<Item> {
        let id = ["newest", "oldest", "-oldest"].iter().position(|name| *name == page.sort());
        vec![Item { id: id.unwrap() as u64 }]
    }
    let sort_of = |request| run(sorted, request).map(|page| page.items()[0].id);
    let oldest = || builder().after(Some(Order::Oldest(9)));
    assert_eq!(sort_of(builder().sort(None)), Ok(0));
    assert_eq!(sort_of(builder().sort("oldest")), Ok(1));
    assert_eq!(sort_of(oldest()), Ok(1));
    assert_eq!(sort_of(oldest().sort("-oldest")), Ok(2));
    assert_refused(sort_of(oldest().sort("newest")), "400 sort:");
    assert_refused(sort_of(builder().sort("-newest")), "400 sort:");
}

fn sealing(keys: impl FnOnce(CursorKeys) -> CursorKeys) -> Contract {
    Contract::default().cursor_keys(keys(CursorKeys::new("k".repeat(32)).unwrap()))
}

#[tokio::test]
async fn a_cursor_is_sealed_by_the_contract_that_is_given_or_else_by_the_layers() {
    let contract = sealing(|keys| keys);
    let app = axum::Router::new().route("/", axum::routing::get(async || cursor_of(builder())));
    let under_layer = get(serve(app.layer(contract.layer())).await).await.body;
    for sealed in [under_layer, cursor_of(builder().contract(&contract))] {
        assert!(run(list, builder().contract(&contract).cursor(Some(&sealed))).is_ok());
        assert_refused(run(list, builder().cursor(Some(&sealed))), "400 cursor:");
    }
    let open = cursor_of(builder());
    assert_refused(run(list, builder().contract(&contract).cursor(Some(&open))), "400 cursor:");
}

#[test]
fn keys_that_bind_a_caller_need_that_caller() {
    let contract = sealing(|keys| keys.caller(|_| None));
    let of = |caller| builder().contract(&contract).caller(caller);
    let cursor = cursor_of(of(Some("ann")));
    assert!(run(list, of(Some("ann")).cursor(Some(&cursor))).is_ok());
    for other in [Some("bob"), Some(""), None] {
        assert_refused(run(list, of(other).cursor(Some(&cursor))), "400 cursor:");
    }
    assert_refused(run(list, builder().contract(&contract)), "500");
}

#[tokio::test]
async fn a_page_that_could_go_on_only_by_a_url_is_a_500() {
    for (style, status) in [
        (page_style!({ "items": items, "next"?: next }), 200),
        (page_style!({ "items": items, "next"?: next_url }), 500),
        (page_style!(items), 500),
    ] {
        let handler = async || list(builder::<u64>().build()?);
        let app = axum::Router::new().route("/", axum::routing::get(handler));
        let reply = get(serve(app.layer(Contract::default().pages(style).layer())).await).await;
        assert_eq!((reply.status, reply.header("link")), (status, None), "{reply:?}");
    }
}
