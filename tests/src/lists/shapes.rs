//! The lists of APIs in production, byte for byte over a whole walk.

use api_envelope::{Batch, Contract, PageRequest, Style, page_style, paginated};

use super::{Row, RowSort, on_both, read_id, rows, sorted};
use crate::support::{client, get, process, send};

/// Takes each cursor of api-envelope's out of a text, and leaves `CURSOR`. Gives the first.
fn masked(text: &str) -> (String, String) {
    let is_in_cursor = |letter: char| letter.is_ascii_alphanumeric() || "_-".contains(letter);
    let cursors: Vec<&str> =
        text.split(|letter| !is_in_cursor(letter)).filter(|word| word.starts_with("1u")).collect();
    let text = cursors.iter().fold(text.to_owned(), |text, cursor| text.replace(cursor, "CURSOR"));
    (text, cursors.first().copied().unwrap_or_default().to_owned())
}

/// Requests each target in turn. `CURSOR` in one is the first cursor of the answer before.
async fn walk(bases: [String; 2], steps: &[(&str, &str)]) {
    for base in bases {
        let mut cursor = String::new();
        for (target, expected) in steps {
            let (body, next) =
                masked(&get(format!("{base}{}", target.replace("CURSOR", &cursor))).await.text());
            assert_eq!(body, *expected, "{target}");
            cursor = next;
        }
    }
}

#[paginated(sort(id = asc))]
async fn plain(page: PageRequest<u64>) -> Vec<Row> {
    rows(&page)
}

#[paginated(sort(id = asc), backward, read_cursor = read_id, write_cursor = u64::to_string)]
async fn by_bare_id(page: PageRequest<u64>) -> Vec<Row> {
    rows(&page)
}

#[tokio::test]
async fn an_iterator_that_is_there_at_the_end_too() {
    let pages =
        page_style!({ "data": items, "iterator": last, "prevIterator": prev, "done": done });
    let contract = Contract::default().pages(pages.cursor_param("iterator"));
    let steps = [
        (
            "/app?limit=2",
            r#"{"data":[{"id":1},{"id":2}],"iterator":"2","prevIterator":null,"done":false}"#,
        ),
        (
            "/app?limit=2&iterator=2",
            r#"{"data":[{"id":3},{"id":4}],"iterator":"4","prevIterator":"CURSOR","done":false}"#,
        ),
        (
            "/app?limit=2&iterator=CURSOR",
            r#"{"data":[{"id":1},{"id":2}],"iterator":"2","prevIterator":null,"done":false}"#,
        ),
        (
            "/app?limit=2&iterator=4",
            r#"{"data":[{"id":5}],"iterator":"5","prevIterator":"CURSOR","done":true}"#,
        ),
        (
            "/app?limit=2&iterator=5",
            r#"{"data":[],"iterator":"5","prevIterator":"CURSOR","done":true}"#,
        ),
        (
            "/app?limit=2&iterator=CURSOR",
            r#"{"data":[{"id":4},{"id":5}],"iterator":"5","prevIterator":"CURSOR","done":true}"#,
        ),
    ];
    walk(on_both!(contract, get "/app", by_bare_id), &steps).await;
}

#[tokio::test]
async fn a_total_a_query_and_a_sort() {
    #[paginated(sort_by = RowSort, items = "versions", max_limit = 100)]
    async fn versions(page: PageRequest<RowSort>) -> Batch<Row> {
        Batch::new(sorted(&page)).total(5)
    }

    let pages = page_style!({ "data": items, "meta": { "total": total, "next_page": next_query } });
    let contract = Contract::new(Style::Drf)
        .pages(pages.limit_param("per_page").cursor_param("seek").refuse_over_max());
    let steps = [
        (
            "/v?per_page=3&sort=-id",
            r#"{"versions":[{"id":5},{"id":4},{"id":3}],"meta":{"total":5,"next_page":"?sort=-id&per_page=3&seek=CURSOR"}}"#,
        ),
        (
            "/v?sort=-id&per_page=3&seek=CURSOR",
            r#"{"versions":[{"id":2},{"id":1}],"meta":{"total":5,"next_page":null}}"#,
        ),
    ];
    let bases = on_both!(contract, get "/v", versions);
    walk(bases.clone(), &steps).await;
    for base in bases {
        let [most, over] = [
            get(format!("{base}/v?per_page=100")).await,
            get(format!("{base}/v?per_page=101")).await,
        ];
        assert_eq!(
            (most.status, over.status, &over.json()["detail"]),
            (200, 400, &"`per_page` must be at most 100.".into())
        );
    }
}

#[tokio::test]
async fn a_token_that_is_null_at_the_end() {
    let pages = page_style!({ "users": items, "next-page-token": next });
    let contract =
        Contract::default().pages(pages.limit_param("pageSize").cursor_param("pageToken"));
    let steps = [
        (
            "/user?pageSize=3&pageToken",
            r#"{"users":[{"id":1},{"id":2},{"id":3}],"next-page-token":"CURSOR"}"#,
        ),
        (
            "/user?pageSize=3&pageToken=CURSOR",
            r#"{"users":[{"id":4},{"id":5}],"next-page-token":null}"#,
        ),
    ];
    walk(on_both!(contract, get "/user", plain), &steps).await;
}

fn stripe() -> Contract {
    let pages = page_style!({ "object": "list", "url": path, "has_more": has_more, "data": items });
    Contract::new(Style::Typed)
        .pages(pages.cursor_param("starting_after").before_param("ending_before"))
}

#[tokio::test]
async fn bare_ids_in_both_directions() {
    let steps = [
        (
            "/v1/c?limit=3",
            r#"{"object":"list","url":"/v1/c","has_more":true,"data":[{"id":1},{"id":2},{"id":3}]}"#,
        ),
        (
            "/v1/c?limit=3&starting_after=3",
            r#"{"object":"list","url":"/v1/c","has_more":false,"data":[{"id":4},{"id":5}]}"#,
        ),
        (
            "/v1/c?limit=3&ending_before=5",
            r#"{"object":"list","url":"/v1/c","has_more":true,"data":[{"id":2},{"id":3},{"id":4}]}"#,
        ),
        (
            "/v1/c?limit=3&ending_before=2",
            r#"{"object":"list","url":"/v1/c","has_more":false,"data":[{"id":1}]}"#,
        ),
    ];
    let bases = on_both!(stripe(), get "/v1/c", by_bare_id);
    walk(bases.clone(), &steps).await;
    let middle = get(format!("{}/v1/c?limit=1&starting_after=2", bases[0])).await;
    assert_eq!(
        middle.header("link"),
        Some(r#"<?limit=1&starting_after=3>; rel="next", <?limit=1&ending_before=3>; rel="prev""#)
    );
}

#[tokio::test]
async fn the_stripe_package_walks_to_both_ends() {
    #[derive(serde::Serialize)]
    struct Customer {
        id: String,
        object: &'static str,
    }

    fn read(token: &str) -> Option<String> {
        token.starts_with("cus_").then(|| token.to_owned())
    }

    #[paginated(sort(id = asc), backward, read_cursor = read)]
    async fn customers(page: PageRequest<String>) -> Vec<Customer> {
        let after = page.after().and_then(|id| read_id(&id[4..]));
        let rows = super::beyond(after, page.is_backward(), page.fetch_limit());
        rows.into_iter()
            .map(|row| Customer { id: format!("cus_{}", row.id), object: "customer" })
            .collect()
    }

    for base in on_both!(stripe(), get "/v1/customers", customers) {
        let mut python = process::tool("python/bin/python");
        python.arg(process::script("stripe_client.py")).arg(base);
        assert_eq!(
            process::output(python).await.trim(),
            r#"[["cus_1", "cus_2", "cus_3", "cus_4", "cus_5"], ["cus_4", "cus_3", "cus_2", "cus_1"], "starting_after"]"#
        );
    }
}

#[tokio::test]
async fn slack() {
    let pages = page_style!({ "ok": true, "members": items, "response_metadata": { "next_cursor": next or "" } });
    let steps = [
        (
            "/users.list?limit=4",
            r#"{"ok":true,"members":[{"id":1},{"id":2},{"id":3},{"id":4}],"response_metadata":{"next_cursor":"CURSOR"}}"#,
        ),
        (
            "/users.list?limit=4&cursor=CURSOR",
            r#"{"ok":true,"members":[{"id":5}],"response_metadata":{"next_cursor":""}}"#,
        ),
    ];
    walk(on_both!(Contract::new(Style::OkFlag).pages(pages), get "/users.list", plain), &steps)
        .await;
}

#[tokio::test]
async fn hubspot() {
    let pages = page_style!({ "results": items, "paging"?: { "next": { "after": next, "link": next_query } } });
    let steps = [
        (
            "/contacts?limit=4",
            r#"{"results":[{"id":1},{"id":2},{"id":3},{"id":4}],"paging":{"next":{"after":"4","link":"?limit=4&after=4"}}}"#,
        ),
        ("/contacts?limit=4&after=4", r#"{"results":[{"id":5}]}"#),
    ];
    walk(on_both!(Contract::default().pages(pages.cursor_param("after")), get "/contacts", by_bare_id), &steps).await;
}

#[tokio::test]
async fn zendesk() {
    let pages = page_style!({
        "tickets": items,
        "meta": { "has_more": has_more, "after_cursor": last, "before_cursor": prev },
        "links": { "next": "https://example.com{next_url}", "prev": "https://example.com{prev_url}" },
    });
    let pages =
        pages.limit_param("page[size]").cursor_param("page[after]").before_param("page[before]");
    let steps = [
        (
            "/t?page[size]=3",
            r#"{"tickets":[{"id":1},{"id":2},{"id":3}],"meta":{"has_more":true,"after_cursor":"3","before_cursor":null},"links":{"next":"https://example.com/t?page%5Bsize%5D=3&page%5Bafter%5D=3","prev":null}}"#,
        ),
        (
            "/t?page%5Bsize%5D=3&page%5Bafter%5D=3",
            r#"{"tickets":[{"id":4},{"id":5}],"meta":{"has_more":false,"after_cursor":"5","before_cursor":"4"},"links":{"next":null,"prev":"https://example.com/t?page%5Bsize%5D=3&page%5Bbefore%5D=4"}}"#,
        ),
    ];
    walk(on_both!(Contract::default().pages(pages), get "/t", by_bare_id), &steps).await;
}

#[tokio::test]
async fn kubernetes() {
    let pages = page_style!({ "kind": "PodList", "apiVersion": "v1", "metadata": { "continue"?: next }, "items": items });
    let steps = [
        (
            "/pods?limit=4",
            r#"{"kind":"PodList","apiVersion":"v1","metadata":{"continue":"CURSOR"},"items":[{"id":1},{"id":2},{"id":3},{"id":4}]}"#,
        ),
        (
            "/pods?limit=4&continue=CURSOR",
            r#"{"kind":"PodList","apiVersion":"v1","metadata":{},"items":[{"id":5}]}"#,
        ),
    ];
    walk(
        on_both!(Contract::default().pages(pages.cursor_param("continue")), get "/pods", plain),
        &steps,
    )
    .await;
}

#[tokio::test]
async fn github() {
    let contract =
        Contract::default().pages(page_style!(items).limit_param("per_page").cursor_param("after"));
    for base in on_both!(contract, get "/alerts", plain) {
        let first = get(format!("{base}/alerts?per_page=4")).await;
        let (link, cursor) = masked(first.header("link").unwrap());
        assert_eq!(
            (&*first.body, &*link),
            (
                r#"[{"id":1},{"id":2},{"id":3},{"id":4}]"#,
                r#"<?per_page=4&after=CURSOR>; rel="next""#
            )
        );
        let last = get(format!("{base}/alerts?per_page=4&after={cursor}")).await;
        assert_eq!((&*last.body, last.header("link")), (r#"[{"id":5}]"#, None));
    }
}

#[tokio::test]
async fn notion() {
    use api_envelope::axum::Json;

    #[paginated(sort(id = asc))]
    async fn search(Json(page): Json<PageRequest<u64>>) -> Vec<Row> {
        rows(&page)
    }

    let pages = page_style!({ "object": "list", "results": items, "next_cursor": next, "has_more": has_more });
    let contract =
        Contract::default().pages(pages.limit_param("page_size").cursor_param("start_cursor"));
    for base in on_both!(contract, post "/search", search) {
        let post =
            async |body| send(client().post(format!("{base}/search")).json(&body)).await.body;
        let (first, cursor) = masked(&post(serde_json::json!({"page_size": 4})).await);
        assert_eq!(
            first,
            r#"{"object":"list","results":[{"id":1},{"id":2},{"id":3},{"id":4}],"next_cursor":"CURSOR","has_more":true}"#
        );
        assert_eq!(
            post(serde_json::json!({"page_size": 4, "start_cursor": cursor})).await,
            r#"{"object":"list","results":[{"id":5}],"next_cursor":null,"has_more":false}"#
        );
    }
}
