//! The kinds of function that `#[paginated]` goes on, and the mistakes that it catches.

#![deny(warnings, unused_qualifications)]

use api_envelope::{ApiError, Contract, PageError, PageRequest, Style, paginated};
use axum::{Router, extract::State, http::StatusCode, routing};

use super::{Item, call, countdown, ids};
use crate::support::{get, serve};

#[derive(Debug, thiserror::Error, ApiError)]
#[error("Closed.")]
#[api_error(status = 403)]
struct Closed(#[from] std::num::ParseIntError);

type Fallible<T> = Result<T, Closed>;
type Request = PageRequest<u64>;

struct Store(Vec<Item>);

impl Store {
    #[paginated(default_limit = 2)]
    async fn aliased(&self, mut count: String, page: Request) -> Fallible<Vec<Item>> {
        count.push('0');
        if count == "00" {
            return Ok(self.0.clone());
        }
        Ok(countdown(count.parse()?, &page))
    }

    #[paginated(sort(id = asc))]
    fn borrowed(&mut self, _: PageRequest<(u64,)>, #[cfg(any())] absent: u8) -> Vec<&mut Item> {
        self.0.iter_mut().collect()
    }
}

#[tokio::test]
async fn methods_aliases_and_early_returns_work_without_a_server() {
    let mut store = Store(vec![Item { id: 1 }]);
    let request = || "/".parse().unwrap();
    assert_eq!(ids(&store.aliased("1".into(), request()).await.unwrap()), [10, 9]);
    assert_eq!(ids(&store.aliased("0".into(), request()).await.unwrap()), [1]);
    let error = store.aliased("x".into(), request()).await.unwrap_err();
    assert!(matches!(error, PageError::Handler(Closed(_))));
    assert_eq!(
        (error.code(), error.status().as_u16(), error.to_string().as_str()),
        ("CLOSED", 403, "Closed.")
    );
    let page = store.borrowed("/".parse().unwrap()).unwrap();
    assert_eq!(page.map(|item| item.id + 1).into_items(), [2]);
}

#[tokio::test]
async fn a_body_on_one_line_or_with_an_inner_attribute_gives_no_warning() {
    #[rustfmt::skip]
    #[paginated]
    async fn short(page: Request) -> Vec<Item> { countdown(2, &page) }
    #[paginated]
    async fn lenient(page: Request) -> Vec<Item> {
        #![allow(unused_variables)]
        let unused = 1;
        countdown(1, &page)
    }
    assert_eq!(ids(&short("/".parse().unwrap()).await.unwrap()), [2, 1]);
    assert_eq!(ids(&lenient("/".parse().unwrap()).await.unwrap()), [1]);
}

#[test]
fn the_body_does_not_run_for_a_bad_request() {
    #[paginated]
    fn list(_: PageRequest<u64>, ran: &mut bool) -> Vec<Item> {
        *ran = true;
        Vec::new()
    }
    let mut ran = false;
    assert!(call(|page| list(page, &mut ran), "/?cursor=x").is_err() && !ran);
}

#[paginated]
async fn apps(State(count): State<u64>, page: PageRequest<u64>) -> Result<Vec<Item>, StatusCode> {
    Ok(countdown(count, &page))
}

#[tokio::test]
async fn a_walk_over_http_follows_the_link_under_nest() {
    let nested = Router::new().route("/apps", routing::get(apps)).with_state(4);
    let base = serve(
        Router::new()
            .nest("/v1", nested.clone())
            .nest("/v2", nested)
            .layer(Contract::new(Style::OkFlag).layer()),
    )
    .await;

    let first = get(format!("{base}/v1/apps?limit=2")).await;
    let cursor = first.json()["data"]["next_cursor"].as_str().unwrap().to_owned();
    assert_eq!(
        first.body.replace(&cursor, "C"),
        r#"{"ok":true,"data":{"items":[{"id":4},{"id":3}],"next_cursor":"C"}}"#
    );
    assert_eq!(first.header("link").unwrap(), format!("<?limit=2&cursor={cursor}>; rel=\"next\""));

    let last = get(format!("{base}/v1/apps?limit=2&cursor={cursor}")).await;
    assert_eq!(
        (last.body.as_str(), last.header("link")),
        (r#"{"ok":true,"data":{"items":[{"id":2},{"id":1}]}}"#, None)
    );

    let other = get(format!("{base}/v2/apps?cursor={cursor}")).await;
    assert_eq!((other.status, &other.json()["error"]["details"]["field"]), (400, &"cursor".into()));
}

#[tokio::test]
async fn both_mistakes_of_a_handler_are_logged_500s() {
    #[paginated(default_limit = 2)]
    async fn tied(_: PageRequest<u64>) -> Vec<Item> {
        vec![Item { id: 1 }; 3]
    }
    #[paginated(default_limit = 2)]
    async fn deaf(_: PageRequest<u64>) -> Vec<Item> {
        (0..9).map(|id| Item { id }).collect()
    }
    let routes =
        Router::new().route("/tied", routing::get(tied)).route("/deaf", routing::get(deaf));
    let base = serve(routes.layer(Contract::default().layer())).await;

    let reply = get(format!("{base}/tied")).await;
    assert!(reply.status == 500 && reply.logs()[0].contains("`tied`: the sort key is not unique"));
    let cursor =
        get(format!("{base}/deaf")).await.json()["next_cursor"].as_str().unwrap().to_owned();
    let reply = get(format!("{base}/deaf?cursor={cursor}")).await;
    assert!(reply.status == 500 && reply.logs()[0].contains("`deaf`: the cursor was ignored"));
    assert!(!reply.body.contains("deaf"));
}

#[test]
fn a_request_outside_the_macro_asks_for_nothing_and_says_why() {
    crate::support::logs::start();
    let page: PageRequest<u64> = "/forgot-the-attribute".parse().unwrap();
    assert_eq!(page.fetch_limit(), 0);
    assert!(crate::support::logs::containing("/forgot-the-attribute")[0].contains("#[paginated]"));
}
