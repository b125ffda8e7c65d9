//! `#[paginated]` beside other macros, and a `PageRequest` without it.

#![deny(warnings, unused_qualifications)]

use api_envelope::{Contract, Page, PageError, PageRequest, Success, paginated};
use axum::{Router, http::StatusCode, routing};

use super::{Item, call, countdown, ids};
use crate::support::{client, get, logs, send, serve, serve_actix};

#[derive(Debug)]
struct Secret(#[allow(dead_code)] &'static str);

type Request = PageRequest<u64>;

#[tokio::test]
async fn instrument_logs_only_the_parameters_that_have_a_name() {
    #[paginated]
    #[tracing::instrument(skip(page))]
    async fn named(_: Secret, shown: u8, page: PageRequest<u64>) -> Vec<Item> {
        tracing::info!("instrumented");
        countdown(1, &page)
    }
    #[paginated]
    #[tracing::instrument]
    fn all_blank(_: Secret, shown: u8, _: Request, _: Secret) -> Vec<Item> {
        tracing::info!("instrumented");
        Vec::new()
    }
    #[tracing::instrument]
    #[paginated]
    async fn below(_: PageRequest<u64>, _: Secret, shown: u8) -> Vec<Item> {
        tracing::info!("instrumented");
        Vec::new()
    }
    logs::start();
    let (page, secret) = (|| "/?token=hunter2".parse().unwrap(), || Secret("hunter2"));
    named(secret(), 1, page()).await.unwrap();
    all_blank(secret(), 2, page(), secret()).unwrap();
    below(page(), secret(), 3).await.unwrap();
    let lines = logs::containing("instrumented");
    for (line, span) in lines.iter().zip(["named{shown=1}", "all_blank{shown=2}", "below{shown=3}"])
    {
        assert!(line.contains(span), "{line}");
    }
    assert_eq!(lines.len(), 3);
    assert!(all_blank(secret(), 2, "/?cursor=x".parse().unwrap(), secret()).is_err());
}

#[async_trait::async_trait]
trait Repository: Sync {
    #[paginated]
    async fn declared(
        &self,
        owner: &str,
        page: Request,
    ) -> Result<Vec<Item>, std::num::ParseIntError>;

    async fn spelled_out(&self, page: Request) -> Result<Page<Item>, PageError>;

    #[paginated(max_limit = 1)]
    async fn provided(&self, _: Request) -> Vec<Item> {
        vec![Item { id: 2 }, Item { id: 1 }]
    }
}

#[async_trait::async_trait]
impl Repository for u64 {
    #[paginated(default_limit = 2)]
    #[tracing::instrument(skip(page))]
    async fn declared(
        &self,
        owner: &str,
        page: Request,
    ) -> Result<Vec<Item>, std::num::ParseIntError> {
        if owner.is_empty() {
            return Ok(Vec::new());
        }
        Ok(countdown(self + owner.parse::<u64>()?, &page))
    }

    #[tracing::instrument(skip(page))]
    #[paginated(default_limit = 2)]
    async fn spelled_out(&self, mut page: Request) -> Vec<Item> {
        countdown(*self, &*std::convert::identity(&mut page))
    }
}

#[tokio::test]
async fn async_trait_methods_are_paginated() {
    let (store, page): (&dyn Repository, _) = (&3, || "/".parse().unwrap());
    let first = store.declared("1", page()).await.unwrap();
    let next = format!("/?cursor={}", first.next_cursor().unwrap()).parse().unwrap();
    assert_eq!([ids(&first), ids(&store.declared("1", next).await.unwrap())], [[4, 3], [2, 1]]);
    assert!(store.declared("", page()).await.unwrap().items().is_empty());
    assert!(matches!(store.declared("x", page()).await, Err(PageError::Handler(_))));
    assert_eq!(ids(&store.spelled_out(page()).await.unwrap()), [3, 2]);
    assert_eq!(ids(&store.provided(page()).await.unwrap()), [2]);
    assert!(store.provided("/?cursor=x".parse().unwrap()).await.is_err());
}

#[tokio::test]
async fn a_function_may_return_its_future() {
    trait Lists {
        #[paginated]
        fn list(&self, page: Request) -> impl Future<Output = Vec<Item>> + Send;
    }
    impl Lists for u64 {
        #[allow(clippy::manual_async_fn)]
        #[paginated(default_limit = 1)]
        fn list(&self, page: Request) -> impl Future<Output = Vec<Item>> + Send {
            async move { countdown(*self, &page) }
        }
    }
    assert_eq!(ids(&5.list("/".parse().unwrap()).await.unwrap()), [5]);
}

#[tokio::test]
async fn a_handler_may_return_axums_result() {
    #[paginated]
    async fn list(
        page: PageRequest<u64, Vec<(String, String)>>,
    ) -> axum::response::Result<Vec<Item>> {
        page.filter().is_empty().then_some(()).ok_or(StatusCode::FORBIDDEN)?;
        Ok(countdown(1, &page))
    }
    let base =
        serve(Router::new().route("/", routing::get(list)).layer(Contract::default().layer()))
            .await;
    assert_eq!(get(&base).await.body, r#"{"items":[{"id":1}]}"#);
    assert_eq!(get(format!("{base}?a=1")).await.json()["error"]["code"], "FORBIDDEN");
    assert_eq!(get(format!("{base}?cursor=x")).await.status, 400);
}

#[test]
fn keys_may_be_nested_fields_or_generic_functions() {
    #[derive(Clone)]
    struct Meta {
        created: u8,
        place: ((u8, u8),),
    }
    #[derive(Clone)]
    struct Row {
        meta: Meta,
        id: u8,
    }
    #[paginated(sort(meta.created = desc, meta.place.0.1 = asc, id = desc), columns(meta.place.0.1 = "y"))]
    fn nested(page: PageRequest<(u8, u8, u8)>) -> Vec<Row> {
        #![allow(unused_variables)]
        #![allow(unused_mut)]
        let mut unused = 1;
        let order = page.keyset(api_envelope::Dialect::Sqlite).unwrap().order_by();
        assert_eq!(order, "`created` DESC, `y` ASC, `id` DESC");
        let row = |id| Row { meta: Meta { created: 9, place: ((0, 7),) }, id };
        if page.after() == Some(&(9, 7, 2)) { Vec::new() } else { vec![row(2), row(1)] }
    }
    let cursor = call(nested, "/?limit=1").unwrap().next_cursor().unwrap().to_owned();
    assert!(call(nested, &format!("/?cursor={cursor}")).unwrap().items().is_empty());

    fn key<A: From<u64>, B>(item: &Item) -> A {
        (item.id + size_of::<B>() as u64).into()
    }
    trait Keyed<A, B> {
        fn key(&self) -> u64;
    }
    impl Keyed<(), fn() -> u8> for Item {
        fn key(&self) -> u64 {
            self.id
        }
    }
    #[paginated(key = key::<u64, Result<(), std::convert::Infallible>>, max_limit = 1)]
    fn turbofish(page: Request) -> Vec<Item> {
        countdown(2, &page)
    }
    #[paginated(key = <Item as Keyed<(), fn() -> u8>>::key, max_limit = 1)]
    fn qualified(page: Request) -> Vec<Item> {
        countdown(2, &page)
    }
    assert_eq!([turbofish, qualified].map(|list| ids(&call(list, "/").unwrap())), [[2], [2]]);
}

async fn forgot(page: Request) -> Success<Vec<Item>> {
    Success(countdown(3, &page))
}

#[tokio::test]
async fn a_handler_that_lacks_the_attribute_is_a_logged_500() {
    async fn in_a_thread(page: Request) -> axum::Json<Vec<Item>> {
        axum::Json(tokio::task::spawn_blocking(move || countdown(3, &page)).await.unwrap())
    }
    async fn passes_it_on(page: Request) -> Result<Page<Item>, PageError> {
        assert_eq!(page.after(), None);
        super::list(page)
    }
    let routes = Router::new()
        .route("/", routing::get(forgot).post(forgot))
        .route("/thread", routing::get(in_a_thread))
        .route("/on", routing::get(passes_it_on));
    let keys = api_envelope::Idempotency::in_memory(|_| Some("caller".into()));
    let base = serve(routes.clone().layer(keys).layer(Contract::default().layer())).await;
    let actix = serve_actix!(|| {
        let list = actix_web::web::get().to(forgot);
        actix_web::App::new().route("/", list).wrap(Contract::default().layer())
    });
    let post = || client().post(&base).header("idempotency-key", "k");
    let thread = client().get(format!("{base}/thread"));
    for request in [client().get(&base), thread, client().get(actix), post(), post()] {
        let reply = send(request).await;
        let [line] = &reply.logs()[..] else { panic!("{:?}", reply.logs()) };
        assert!(reply.status == 500 && line.contains("add #[paginated]"), "{reply:?} {line}");
    }
    assert_eq!(get(format!("{base}/on")).await.status, 200);
    assert!(client().get(serve(routes).await).send().await.is_err());
}
