//! The client's walk of other APIs' lists: it reaches the end, or fails.

use api_envelope::{
    client::{CallError, RetryPolicy},
    page_style,
};
use axum::{Router, extract::Request, response::AppendHeaders};
use futures_util::StreamExt;
use serde_json::{Value, json};

use crate::support::{client, serve};

/// Serves `first` with its `link`, and `last` to a request that has `marker` in its target or its body.
async fn two_pages(
    first: Value,
    link: Option<&'static str>,
    marker: &'static str,
    last: Value,
) -> String {
    let handler = move |request: Request| async move {
        let target = request.uri().to_string();
        let body = axum::body::to_bytes(request.into_body(), 1000).await.unwrap();
        let is_last = (target + str::from_utf8(&body).unwrap()).contains(marker);
        (
            AppendHeaders(link.filter(|_| !is_last).map(|link| ("link", link))),
            axum::Json(if is_last { last } else { first }),
        )
    };
    serve(Router::new().fallback(handler)).await
}

async fn walk(
    retries: RetryPolicy,
    request: reqwest::RequestBuilder,
) -> Vec<Result<Value, String>> {
    retries
        .items(request)
        .map(|item| item.map_err(|why: CallError| why.to_string()))
        .collect()
        .await
}

#[tokio::test]
async fn a_walk_follows_the_link_header() {
    for link in [
        "</list?page=2>; rel=\"next\"",
        "<?page=2>; REL=next",
        r#"</list?page=0>; title="a\", <b>; rel=next, \\", </list?page=2>; rel=next"#,
        "</list?page=0>; rel=\"prev\"; title=\"a, <b>; rel=next\", </list?x=a,b&page=2>; rel=\"last next\"",
    ] {
        for (first, last) in [
            (json!([1]), json!([2])),
            (json!({"items": [1]}), json!({"items": [2]})),
            (json!({"repos": [1]}), json!({"repos": [2]})),
        ] {
            let base = two_pages(first, Some(link), "page=2", last).await;
            assert_eq!(
                walk(RetryPolicy::new(), client().get(base + "/list")).await,
                [Ok(json!(1)), Ok(json!(2))],
                "{link}"
            );
        }
    }
}

#[tokio::test]
async fn a_walk_takes_another_apis_names() {
    let (a, b) = (json!({"id": "a"}), json!({"id": "b"}));
    for (style, first, marker, last) in [
        (
            page_style!({ "users": items, "nextPageToken"?: next }).cursor_param("pageToken"),
            json!({"users": [a], "nextPageToken": "t/1"}),
            "pageToken=t%2F1",
            json!({"users": [b]}),
        ),
        (
            page_style!({ "data": items, "onward": next or "" }),
            json!({"data": [a], "onward": "c"}),
            "cursor=c",
            json!({"data": [b], "onward": ""}),
        ),
        (
            page_style!({ "data": items, "done": done }),
            json!({"data": [a], "done": false}),
            "cursor=a",
            json!({"data": [b], "done": true}),
        ),
        (
            page_style!({ "data": items, "last": last }),
            json!({"data": [a, b], "last": "z"}),
            "cursor=z",
            json!({"data": [], "last": "y"}),
        ),
        (
            page_style!({ "data": items, "has_more": has_more }).cursor_param("starting_after"),
            json!({"data": [a], "has_more": true}),
            "starting_after=a",
            json!({"data": [b], "has_more": false}),
        ),
        (
            page_style!({ "results": items, "next": next_url }),
            json!({"results": [a], "next": "/?p=2"}),
            "p=2",
            json!({"results": [b], "next": null}),
        ),
        (
            page_style!({ "ok": true, "members": items, "meta": { "next": next } }),
            json!({"ok": true, "members": [a], "meta": {"next": 7}}),
            "cursor=7",
            json!({"ok": true, "members": [b], "meta": {"next": ""}}),
        ),
    ] {
        let base = two_pages(first, None, marker, last).await;
        assert_eq!(
            walk(RetryPolicy::new().pages(style), client().get(base)).await,
            [Ok(a.clone()), Ok(b.clone())],
            "{marker}"
        );
    }
    let base = two_pages(
        json!({"items": [1], "next_cursor": "c"}),
        None,
        r#"{"q":1.50,"cursor":"c"}"#,
        json!({"items": [2]}),
    )
    .await;
    let search = client().post(base).body(r#"{"q": 1.50, "cursor": null}"#);
    assert_eq!(walk(RetryPolicy::new(), search).await, [Ok(json!(1)), Ok(json!(2))]);
}

#[tokio::test]
async fn a_walk_that_cannot_go_on_gives_its_items_and_fails() {
    for (first, link, cause) in [
        (json!({"items": [1], "has_more": true}), None, "`has_more` says that the list goes on"),
        (json!({"items": [1], "nextPageToken": "t"}), None, "`nextPageToken` says"),
        (json!({"items": [1], "paging": {"next": {"after": "1"}}}), None, "`next` says"),
        (json!({"items": [1], "@odata.nextLink": "/2"}), None, "`@odata.nextLink` says"),
        (json!({"items": [1], "isLast": false}), None, "`isLast` says"),
        (json!({"items": [1], "offset": 0, "total": 2}), None, "`total` says"),
        (json!({"items": [1]}), Some("<http://127.0.0.1:1/>; rel=next"), "at another origin"),
    ] {
        let found = walk(
            RetryPolicy::new(),
            client().get(two_pages(first, link, "never", Value::Null).await),
        )
        .await;
        assert!(matches!(&found[..], [Ok(_), Err(why)] if why.contains(cause)), "{found:?}");
    }
    for last in [
        json!({"items": [1], "has_more": false, "cursor": "c"}),
        json!({"items": [1], "next": null, "total": 9}),
        json!({"items": [1], "next_page": ""}),
        json!({"items": [1], "nextOffset": 0}),
        json!({"items": [1], "offset": 0, "total": 1}),
        json!({"items": [1], "a": {"b": {"c": {"d": {"has_more": true}}}}}),
    ] {
        assert_eq!(
            walk(
                RetryPolicy::new(),
                client().get(two_pages(last, None, "never", Value::Null).await)
            )
            .await,
            [Ok(json!(1))]
        );
    }
}

#[tokio::test]
async fn a_walk_that_begins_before_a_cursor_goes_on_backward_or_fails() {
    use api_envelope::{Contract, PageRequest, PageStyle, axum::Json, paginated};

    use crate::pages::Item;

    fn read(token: &str) -> Option<u64> {
        token.parse().ok()
    }
    fn ids(page: &PageRequest<u64>) -> Vec<Item> {
        let (after, all) = (page.after().copied(), 1..=9);
        let ids: Vec<u64> = match page.is_backward() {
            true => all.rev().filter(|id| after.is_none_or(|after| *id < after)).collect(),
            false => all.filter(|id| Some(*id) > after).collect(),
        };
        ids.into_iter().take(page.fetch_limit()).map(|id| Item { id }).collect()
    }
    #[paginated(sort(id = asc), backward, default_limit = 2, read_cursor = read)]
    async fn list(page: PageRequest<u64>) -> Vec<Item> {
        ids(&page)
    }
    #[paginated(sort(id = asc), backward, default_limit = 2, read_cursor = read)]
    async fn search(Json(page): Json<PageRequest<u64>>) -> Vec<Item> {
        ids(&page)
    }

    let items = |ids: &[u64]| ids.iter().map(|id| Ok(json!({"id": id}))).collect::<Vec<_>>();
    for (style, omitted) in [
        (PageStyle::default(), "x-should-retry"),
        (PageStyle::default(), "link"),
        (page_style!(items), "x-should-retry"),
        (page_style!({ "data": items, "has_more": has_more }), "x-should-retry"),
        (page_style!({ "data": items, "has_more": has_more }), "link"),
        (page_style!({ "data": items, "next"?: next_url, "previous"?: prev_url }), "link"),
    ] {
        for name in ["ending_before", "before", "until"] {
            let style = style.cursor_param("starting_after").before_param(name);
            let layer = Contract::default().pages(style).omit_header(omitted).layer();
            let base =
                serve(Router::new().route("/", axum::routing::get(list).post(search)).layer(layer))
                    .await;
            let retries = || RetryPolicy::new().pages(style);
            let from = |cursor: &str| client().get(format!("{base}/?{name}={cursor}"));
            assert_eq!(
                walk(retries(), from("8")).await,
                items(&[7, 6, 5, 4, 3, 2, 1]),
                "{style:?}"
            );
            assert_eq!(walk(retries(), from("1")).await, []);
            assert_eq!(walk(retries(), from("")).await, items(&[1, 2, 3, 4, 5, 6, 7, 8, 9]));
            let in_body = walk(retries(), client().post(&base).json(&json!({name: "5"}))).await;
            assert!(
                in_body == items(&[4, 3, 2, 1]) || in_body.last().unwrap().is_err(),
                "{in_body:?}"
            );

            // Without the style, the walk must not turn around.
            let unknown = walk(RetryPolicy::new(), from("8")).await;
            assert!(
                unknown.len() <= 3 && unknown.last().unwrap().is_err(),
                "{style:?} {unknown:?}"
            );
            let at_start = walk(RetryPolicy::new(), from("1")).await;
            assert!(
                name == "until" || at_start.iter().all(Result::is_err),
                "{style:?} {at_start:?}"
            );
        }
    }
}

#[tokio::test]
async fn a_filter_that_is_named_like_a_way_back_is_still_a_filter() {
    for (query, link) in [
        ("ending_before=2027", "<?ending_before=2027&page=2>; rel=next"),
        ("before=2027", "<?page=2>; rel=next"),
    ] {
        let base = two_pages(json!([1]), Some(link), "page=2", json!([2])).await;
        let items = walk(RetryPolicy::new(), client().get(format!("{base}/?{query}"))).await;
        assert_eq!(items, [Ok(json!(1)), Ok(json!(2))]);
    }
}
