//! `reversible`

use api_envelope::{Contract, PageRequest, PageStyle, Sort, assert_walk, paginated};
use serde_json::json;

use super::{Row, RowSort, beyond, call, ids, on_both, sorted};
use crate::support::get;

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Row)]
enum Order {
    #[sort(by(id = asc), reversible)]
    Id(u64),
    #[sort(by(id = desc), reversible)]
    Newest(u64),
    #[sort(by(id = desc))]
    Top(u64),
}

fn rows(page: &PageRequest<Order>) -> Vec<Row> {
    let after = page.after().map(|(Order::Id(id) | Order::Newest(id) | Order::Top(id))| *id);
    let descending = ["-id", "newest", "top"].contains(&page.sort());
    beyond(after, descending != page.is_backward(), page.fetch_limit())
}

#[paginated(sort_by = Order, default_limit = 2, backward)]
fn list(page: PageRequest<Order>) -> Vec<Row> {
    rows(&page)
}

fn with_order() -> Contract {
    Contract::default().pages(PageStyle::default().order_param("order"))
}

fn first(contract: &Contract, query: &str) -> Result<u64, String> {
    call(contract, list, &format!("/?{query}")).map(|page| ids(&page)[0])
}

#[tokio::test]
async fn a_minus_reverses_a_sort() {
    for (sort, expected) in [("id", 1), ("-id", 5), ("newest", 5), ("-newest", 1), ("top", 5)] {
        let all = assert_walk(&format!("/?sort={sort}"), async |page| list(page)).await;
        assert_eq!((all[0].id, all.len()), (expected, 5), "{sort}");
    }
    for sort in ["-top", "--id", "-", "%2Bid"] {
        assert_eq!(
            first(&Contract::default(), &format!("sort={sort}")).unwrap_err(),
            "sort: `sort` must be one of `id`, `-id`, `newest`, `-newest`, `top`."
        );
    }
}

#[test]
fn an_order_is_the_direction_of_the_first_field() {
    for (query, expected) in [
        ("order=desc", 5),
        ("order=", 1),
        ("sort=id&order=asc", 1),
        ("sort=id&order=DESC&order=desc", 5),
        ("sort=newest", 5),
        ("sort=newest&order=desc", 5),
        ("sort=newest&order=asc", 1),
        ("sort=top&order=desc", 5),
    ] {
        assert_eq!(first(&with_order(), query), Ok(expected), "{query}");
    }
    for (query, refusal) in [
        ("order=down", "order: `order` must be `asc` or `desc`."),
        ("order=asc&order=desc", "order: `order` is given more than once, with different values."),
        ("sort=top&order=asc", "order: `order` must be `desc` for the sort `top`."),
        ("sort=-id", "sort: `sort` must be one of `id`, `newest`, `top`."),
    ] {
        assert_eq!(first(&with_order(), query).unwrap_err(), refusal);
    }
}

#[test]
fn a_cursor_belongs_to_its_direction_however_that_is_spelled() {
    let plain = Contract::default();
    let cursor = call(&plain, list, "/?sort=-id").unwrap().next_cursor().unwrap().to_owned();
    assert_eq!(first(&plain, &format!("sort=-id&cursor={cursor}")), Ok(3));
    assert_eq!(first(&with_order(), &format!("order=desc&cursor={cursor}")), Ok(3));
    for (contract, query) in
        [(&plain, ""), (&plain, "sort=id"), (&plain, "sort=newest"), (&with_order(), "order=asc")]
    {
        let refusal = first(contract, &format!("{query}&cursor={cursor}")).unwrap_err();
        assert!(refusal.starts_with("cursor: "), "{query}: {refusal}");
    }
}

#[test]
fn a_list_with_no_reversible_sort_leaves_the_order_to_its_filter() {
    #[derive(serde::Deserialize)]
    struct Filter {
        order: u32,
    }
    #[paginated(sort_by = RowSort)]
    fn lines(page: PageRequest<RowSort, Filter>) -> Vec<Row> {
        assert_eq!(page.filter().order, 77);
        sorted(&page)
    }
    assert_eq!(ids(&call(&with_order(), lines, "/?order=77&sort=-id&limit=1").unwrap()), [5]);
    assert!(
        call(&with_order(), lines, "/?order=desc&sort=-id").unwrap_err().starts_with("order: ")
    );
}

#[test]
fn a_body_that_never_reads_the_sort_is_refused_in_reverse() {
    #[paginated(sort_by = Order)]
    fn careless(page: PageRequest<Order>) -> Vec<Row> {
        beyond(None, false, page.fetch_limit())
    }
    call(&Contract::default(), careless, "/?sort=id").unwrap();
    for (contract, query) in [(Contract::default(), "/?sort=-id"), (with_order(), "/?order=desc")] {
        assert!(call(&contract, careless, query).unwrap_err().contains("Match on `page.sort()`"));
    }
}

#[tokio::test]
async fn the_links_of_both_frameworks_keep_the_direction() {
    #[paginated(sort_by = Order, default_limit = 3)]
    async fn served(page: PageRequest<Order>) -> Vec<Row> {
        rows(&page)
    }
    for (contract, query) in
        [(Contract::default(), "sort=-id"), (with_order(), "order=DESC&sort=id")]
    {
        for base in on_both!(contract, get "/rows", served) {
            let first = get(format!("{base}/rows?{query}")).await;
            let next = first.header("link").unwrap()[1..].split_once('>').unwrap().0;
            assert_eq!(
                get(format!("{base}/rows{next}")).await.json(),
                json!({"items": [{"id": 2}, {"id": 1}]})
            );
        }
    }
}
