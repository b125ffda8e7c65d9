//! How a client gets from one page to the next.

use std::process::Command;

use api_envelope::{Contract, PageError, PageRequest, PageStyle, page_style, paginated};
use axum::{Router, response::IntoResponse, routing};

use super::{Item, countdown};
use crate::support::{
    Reply, get,
    process::{output, provided, script, tool},
    serve, serve_actix,
};

fn read_id(token: &str) -> Option<u64> {
    token.parse().ok()
}

#[paginated(default_limit = 2)]
async fn five(page: PageRequest<u64>) -> Vec<Item> {
    countdown(5, &page)
}

#[paginated(default_limit = 2, read_cursor = read_id)]
async fn by_id(page: PageRequest<u64>) -> Vec<Item> {
    countdown(5, &page)
}

async fn with_own_header(page: PageRequest<u64>) -> Result<impl IntoResponse, PageError> {
    let page = five(page).await?;
    Ok(([("x-next", page.next_cursor().unwrap_or_default().to_owned())], page))
}

async fn first_page(contract: Contract, target: &str) -> Reply {
    let routes = Router::new()
        .route("/five", routing::get(five))
        .route("/by-id", routing::get(by_id))
        .route("/own-header", routing::get(with_own_header));
    get(serve(routes.layer(contract.layer())).await + target).await
}

#[tokio::test]
async fn a_page_with_no_way_onward_is_a_logged_500() {
    let long = format!("?q={}", "x".repeat(3100));
    let flagged = page_style!({ "data": items, "has_more": has_more });
    for (style, path, too_long, omitted) in [
        (page_style!(items), "/five", 500, 500),
        (page_style!({ "data": items, "total"?: total }), "/five", 500, 500),
        (flagged, "/five", 500, 500),
        (PageStyle::default(), "/five", 200, 200),
        (
            page_style!({ "data": items, "next"?: "https://example.com{next_url}" }),
            "/five",
            200,
            200,
        ),
        (page_style!(items), "/own-header", 200, 200),
        // Its clients go on from the last item's id.
        (flagged, "/by-id", 200, 200),
        (page_style!(items), "/by-id", 500, 200),
    ] {
        let contract = || Contract::default().pages(style);
        assert_eq!(first_page(contract(), path).await.status, 200);
        for (reply, status, cause) in [
            (first_page(contract(), &format!("{path}{long}")).await, too_long, "over 3 KiB"),
            (first_page(contract().omit_header("link"), path).await, omitted, "omit_header"),
        ] {
            assert_eq!(reply.status, status, "{style:?} {path} {cause}");
            assert!(
                status == 200
                    || reply.logs()[0].contains(cause) && reply.logs()[0].contains("`next`")
            );
        }
    }
    let whole =
        first_page(Contract::default().pages(page_style!(items)), &format!("/five{long}&limit=5"))
            .await;
    assert_eq!(whole.status, 200);
}

#[tokio::test]
async fn a_page_that_was_asked_for_backward_needs_a_way_further_back() {
    #[paginated(sort(id = asc), backward, default_limit = 1, read_cursor = read_id)]
    async fn both_ways(page: PageRequest<u64>) -> Vec<Item> {
        let after = page.after().copied().unwrap_or(5);
        let ids = if page.is_backward() { [after - 1, after - 2] } else { [after + 1, after + 2] };
        ids.map(|id| Item { id }).into()
    }
    let style = page_style!({ "data": items, "next"?: next }).before_param("before");
    let layer = Contract::default().pages(style).layer();
    let base = serve_actix!(move || actix_web::App::new()
        .route("/", actix_web::web::get().to(both_ways))
        .wrap(layer.clone()));
    let long = "x".repeat(1600);
    assert_eq!(get(format!("{base}/?q={long}&cursor=5")).await.status, 200);
    let reply = get(format!("{base}/?q={long}&before=5")).await;
    assert!(reply.status == 500 && reply.logs()[0].contains("Add the slot `prev`"));
}

#[tokio::test]
async fn a_link_has_its_base_and_the_requests_path() {
    for (base, path, start) in [
        ("/", "/apps", "</apps?cursor="),
        ("/api/", "/a%20b/c", "</api/a%20b/c?cursor="),
        ("https://example.com:8443/v1", "/apps", "<https://example.com:8443/v1/apps?cursor="),
        ("/", "//other.example/apps", "</.//other.example/apps?cursor="),
        ("/", "/\\other.example", "</./%5Cother.example?cursor="),
        ("https://example.com", ".other.example", "<https://example.com/.other.example?cursor="),
        ("/", "/a>; rel=\"x\", <é\n", "</a%3E%3B%20rel=%22x%22%2C%20%3C%C3%A9%0A?cursor="),
    ] {
        let contract = Contract::default().pages(PageStyle::default().link_base(base));
        let link = five(contract.page_request(path).unwrap()).await.unwrap().link().unwrap();
        assert!(link.starts_with(start), "{link}");
    }
    for base in [
        "",
        "api",
        "//example.com",
        "example.com/api",
        "https://",
        "ftp://a",
        "/a?b",
        "/a b",
        "https://ann:x@a",
    ] {
        let refusal = std::panic::catch_unwind(|| {
            _ = Contract::default().pages(PageStyle::default().link_base(base))
        });
        assert!(
            refusal.unwrap_err().downcast_ref::<String>().unwrap().contains("the base"),
            "{base}"
        );
    }
}

/// Serves a bare array under `/v1`. `base` makes the base of its links from the server's URL.
async fn serve_with(base: fn(&str) -> String) -> String {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let style = page_style!(items).limit_param("per_page").link_base(base(&url).leak());
    let routes =
        Router::new().nest("/v1", Router::new().route("/{owner}/apps", routing::get(five)));
    let app = routes.layer(Contract::default().pages(style).layer());
    tokio::spawn(async { axum::serve(listener, app).await.unwrap() });
    url
}

#[tokio::test]
async fn octokit_and_requests_walk_to_the_end() {
    let (by_path, by_url) = (serve_with(|_| "/".to_owned()).await, serve_with(str::to_owned).await);
    for url in [&by_path, &by_url] {
        let mut node = Command::new("node");
        node.arg(script("octokit_client.mjs")).args([url, &provided("TEST_TOOLS")]);
        assert_eq!(output(node).await.trim(), "[5,4,3,2,1]");
    }
    let mut python = tool("python/bin/python");
    python.arg(script("requests_client.py")).arg(by_url + "/v1/a;b,c/apps");
    assert_eq!(output(python).await.trim(), "[5, 4, 3, 2, 1]");
}
