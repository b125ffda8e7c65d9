//! Slots, names and messages.

use std::collections::BTreeMap;

use api_envelope::{
    Batch, Contract, CursorKeys, PageRequest, PageStyle, Style, page_style, paginated,
};

use super::{Row, call, ids, on_both, read_id, rows};
use crate::support::{awkward_text, get, json};

#[paginated(sort(id = asc), backward, read_cursor = read_id, write_cursor = u64::to_string)]
fn list<F>(page: PageRequest<u64, F>) -> Batch<Row> {
    Batch::new(rows(&page)).total(5_i64)
}

#[paginated(sort(id = asc))]
fn forward<F>(page: PageRequest<u64, F>) -> Vec<Row> {
    rows(&page)
}

const RENAMED: PageStyle = page_style!({ "data": items, "meta": { "next": next, "back": prev } })
    .limit_param("n")
    .cursor_param("after")
    .before_param("before");

#[test]
fn every_slot_is_filled() {
    let pages = page_style!([
        items,
        count,
        limit,
        total,
        next,
        prev,
        next_url,
        prev_url,
        next_query,
        prev_query,
        last,
        has_more,
        done,
        path,
        "{count} of {total}"
    ]);
    let page = call(
        &Contract::default().pages(pages.before_param("b")),
        list::<()>,
        "/a%20b?q=x+y&limit=1&cursor=2",
    )
    .unwrap();
    assert_eq!(
        serde_json::to_string(&page).unwrap(),
        r#"[[{"id":3}],1,1,5,"3","3","/a%20b?q=x%20y&limit=1&cursor=3","/a%20b?q=x%20y&limit=1&b=3","?q=x%20y&limit=1&cursor=3","?q=x%20y&limit=1&b=3","3",true,false,"/a%20b","1 of 5"]"#
    );
}

#[test]
fn the_default_style_shows_a_total_only_where_there_is_one() {
    let text = |page| serde_json::to_string(&page).unwrap();
    assert_eq!(
        text(call(&Contract::default(), list::<()>, "/?limit=1").unwrap()),
        r#"{"items":[{"id":1}],"next_cursor":"1","total":5}"#
    );
    assert!(
        text(call(&Contract::default(), forward::<()>, "/").unwrap()).ends_with(r#"{"id":5}]}"#)
    );
}

#[test]
fn messages_have_the_contracts_names() {
    let contract = Contract::default().pages(RENAMED);
    let foreign = "The cursor is damaged, or belongs to another list, sort or filter.";
    for (query, expected) in [
        ("n=0", "n: `n` must be a whole number of 1 or more.".to_owned()),
        ("n=1&n=2", "n: `n` is given more than once, with different values.".to_owned()),
        ("after=x", format!("after: {foreign} Start again without `after`.")),
        ("before=%ff", format!("before: {foreign} Start again without `before`.")),
        ("after=1&before=3", "before: `before` cannot be given with `after`.".to_owned()),
        (
            "cursor=2",
            "cursor: This list has no `cursor` parameter. Pass a page's `meta.next` as `after`."
                .to_owned(),
        ),
    ] {
        assert_eq!(call(&contract, list::<()>, &format!("/?{query}")).unwrap_err(), expected);
    }
    assert_eq!(
        call(&contract, forward::<()>, "/?before=3").unwrap_err(),
        "before: `before` is not taken by this list, which only goes on by `after`."
    );
    let bare = Contract::default().pages(page_style!(items));
    assert_eq!(
        call(&bare, forward::<()>, "/?page=2").unwrap_err(),
        "page: This list has no `page` parameter. It goes on by `cursor`."
    );
}

#[test]
fn a_name_that_is_given_up_is_free_for_a_filter() {
    let page = Contract::default()
        .pages(RENAMED)
        .page_request::<u64, BTreeMap<String, String>>("/?limit=high&cursor=block&sort=odd&n=2")
        .unwrap();
    assert_eq!(page.filter().values().collect::<Vec<_>>(), ["block", "high", "odd"]);
    assert_eq!(ids(&forward(page).unwrap()), [1, 2]);
}

#[test]
fn a_cursor_outlives_a_change_of_style() {
    let first = call(&Contract::default(), forward::<()>, "/?limit=2").unwrap();
    let next = format!("/?n=2&after={}", first.next_cursor().unwrap());
    assert_eq!(
        ids(&call(&Contract::default().pages(RENAMED), forward::<()>, &next).unwrap()),
        [3, 4]
    );
}

#[tokio::test]
async fn page_request_has_the_layers_seal() {
    #[paginated(sort(id = asc))]
    async fn served(page: PageRequest<u64>) -> Vec<Row> {
        rows(&page)
    }

    let contract =
        Contract::new(Style::OkFlag).pages(RENAMED).cursor_keys(CursorKeys::new([7; 32]).unwrap());
    let cursor =
        call(&contract, forward::<()>, "/a?n=4").unwrap().next_cursor().unwrap().to_owned();
    assert!(cursor.starts_with("1s"));
    for base in on_both!(contract, get "/a", served) {
        assert_eq!(
            get(format!("{base}/a?after={cursor}")).await.body,
            r#"{"ok":true,"data":{"data":[{"id":5}],"meta":{"next":null,"back":null}}}"#
        );
    }
}

#[test]
fn a_clients_text_stays_text_in_a_url() {
    let contract = Contract::default().pages(page_style!({ "data": items, "next": next_url }));
    let mut rng = fastrand::Rng::with_seed(15);
    for _ in 0..300 {
        let text = awkward_text(&mut rng).replace('\0', "");
        let url = reqwest::Url::parse_with_params("http://host/a", [("limit", "1"), ("q", &text)])
            .unwrap();
        let page = call(&contract, forward::<()>, &format!("/a?{}", url.query().unwrap())).unwrap();
        let next = url
            .join(json::strict(&serde_json::to_string(&page).unwrap())["next"].as_str().unwrap())
            .unwrap();
        assert_eq!(next.query_pairs().next().unwrap().1, text);
        assert_eq!(
            ids(&call(&contract, forward::<()>, &format!("/a?{}", next.query().unwrap())).unwrap()),
            [2]
        );
    }
    let page =
        serde_json::json!(call(&contract, forward::<()>, "//other.example/a?limit=1").unwrap());
    let next =
        reqwest::Url::parse("http://host/").unwrap().join(page["next"].as_str().unwrap()).unwrap();
    assert_eq!((next.host_str(), next.path()), (Some("host"), "//other.example/a"));
}

#[tokio::test]
async fn items_that_cannot_be_written_are_a_logged_500() {
    #[paginated(sort(id = asc), items = "meta")]
    async fn collides(page: PageRequest<u64>) -> Vec<Row> {
        rows(&page)
    }

    type Unwritable = BTreeMap<(u8, u8), u8>;
    #[paginated(sort(0 = asc))]
    async fn fails(_: PageRequest<u64>) -> Vec<(u64, Unwritable)> {
        vec![(1, BTreeMap::from([((1, 2), 3)]))]
    }

    let contract = Contract::default().pages(RENAMED);
    for (bases, cause) in [
        (on_both!(contract, get "/", collides), "choose another"),
        (on_both!(contract, get "/", fails), "key must be a string"),
    ] {
        for base in bases {
            let reply = get(base).await;
            assert!(reply.status == 500 && reply.logs()[0].contains(cause), "{reply:?}");
        }
    }
}

#[test]
fn bad_names_are_refused_at_the_start() {
    let stock = PageStyle::default();
    for (style, expected) in [
        (stock.limit_param("cursor"), "two parameters of a page are named \"cursor\""),
        (stock.before_param("sort"), "two parameters of a page are named \"sort\""),
        (stock.cursor_param(""), "of the cursor parameter is not 1 to 64"),
        (stock.sort_param("a&b"), "of the sort parameter is not 1 to 64"),
    ] {
        let panic = std::panic::catch_unwind(|| Contract::default().pages(style)).unwrap_err();
        assert!(panic.downcast_ref::<String>().unwrap().contains(expected));
    }
}
