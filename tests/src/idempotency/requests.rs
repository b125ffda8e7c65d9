//! One suite for both stores and both frameworks.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use api_envelope::{
    Attempt, Builtin, BuiltinError, Contract, Idempotency, Style, Success, axum::Query, caller,
    store::MemoryStore,
};
use bytes::Bytes;
use futures_util::{StreamExt, future::join_all, stream};
use tokio::{sync::Semaphore, time::sleep};

use crate::support::{
    Reply, client,
    redis::{eventually, fresh_name, shared},
    send, serve, serve_actix,
};

struct State {
    runs: AtomicUsize,
    /// `?wait` holds the handler until this has a permit.
    gate: Semaphore,
}

async fn work(
    state: Arc<State>,
    query: HashMap<String, String>,
    body: Bytes,
) -> Result<Success<(usize, usize)>, BuiltinError> {
    let run = state.runs.fetch_add(1, Ordering::SeqCst) + 1;
    if query.contains_key("wait") {
        drop(state.gate.acquire().await);
    }
    match query.get("fail").map(String::as_str) {
        Some("panic") => panic!("in the handler"),
        Some("transient") => Err(Builtin::Upstream.into()),
        Some(_) => Err(Builtin::Forbidden.into()),
        None => Ok(Success((run, body.len()))),
    }
}

/// Four chunks of 1,000 bytes.
fn chunks(state: &State) -> impl futures_util::Stream<Item = std::io::Result<Bytes>> + use<> {
    state.runs.fetch_add(1, Ordering::SeqCst);
    stream::iter(["a", "b", "c", "d"]).map(|letter| Ok(letter.repeat(1000).into()))
}

const HEADERS: [(&str, &str); 4] =
    [("location", "/7"), ("set-cookie", "a=b"), ("keep-alive", "timeout=5"), ("x-hop", "1")];

struct Server {
    base: String,
    state: Arc<State>,
}

impl Server {
    async fn on_axum(contract: Contract, keys: Idempotency) -> Self {
        use axum::{body::Body, extract::State as With, routing::any};
        let state = Arc::new(State { runs: 0.into(), gate: Semaphore::new(0) });
        let handler = any(async |With(state), Query(query), body| work(state, query, body).await);
        let app = axum::Router::new()
            .route("/required", handler.clone().layer(keys.clone().required()))
            .route(
                "/headers",
                any(async || (http::StatusCode::CREATED, HEADERS, [("connection", "x-hop")])),
            )
            .route(
                "/chunks",
                any(async |With(state): With<Arc<State>>| Body::from_stream(chunks(&state))),
            )
            .route(
                "/events",
                any(async |With(state): With<Arc<State>>| {
                    (
                        [("content-type", "text/event-stream")],
                        Body::from_stream(chunks(&state).chain(stream::pending())),
                    )
                }),
            )
            .route(
                "/slow",
                any(async |With(state): With<Arc<State>>| {
                    Body::from_stream(chunks(&state).chain(stream::pending()))
                }),
            )
            .route(
                "/broken",
                any(async |With(state): With<Arc<State>>| {
                    Body::from_stream(chunks(&state).inspect(|_| panic!()))
                }),
            )
            .route("/work", handler.clone())
            .route("/other", handler);
        Self {
            base: serve(app.with_state(state.clone()).layer(keys).layer(contract.layer())).await,
            state,
        }
    }

    fn on_actix(contract: Contract, keys: Idempotency) -> Self {
        use actix_web::{
            App, HttpResponse,
            web::{Data, resource},
        };
        let state = Arc::new(State { runs: 0.into(), gate: Semaphore::new(0) });
        let data = Data::from(state.clone());
        let base =
            serve_actix!(move || {
                let handler = async |state: Data<State>, Query(query), body| {
                    work(state.into_inner(), query, body).await
                };
                let headers = async || {
                    let mut response = HttpResponse::Created();
                    HEADERS[..3].iter().for_each(|header| _ = response.insert_header(*header));
                    response.finish()
                };
                App::new()
                    .app_data(data.clone())
                    .service(resource("/required").to(handler).wrap(keys.clone().required()))
                    .service(resource("/headers").to(headers))
                    .service(resource("/chunks").to(async |state: Data<State>| {
                        HttpResponse::Ok().streaming(chunks(&state))
                    }))
                    .service(resource("/events").to(async |state: Data<State>| {
                        HttpResponse::Ok()
                            .content_type("text/event-stream")
                            .streaming(chunks(&state).chain(stream::pending()))
                    }))
                    .service(resource("/slow").to(async |state: Data<State>| {
                        HttpResponse::Ok().streaming(chunks(&state).chain(stream::pending()))
                    }))
                    .service(resource("/broken").to(async |state: Data<State>| {
                        HttpResponse::Ok().streaming(chunks(&state).inspect(|_| panic!()))
                    }))
                    .service(resource(["/work", "/other"]).to(handler))
                    .wrap(keys.clone())
                    .wrap(contract.layer())
            });
        Self { base, state }
    }

    fn request(&self, target: &str, key: &str) -> reqwest::RequestBuilder {
        client()
            .post(format!("{}{target}", self.base))
            .bearer_auth("token-1")
            .header("idempotency-key", key)
    }

    async fn post(&self, target: &str, key: &str) -> Reply {
        send(self.request(target, key)).await
    }

    fn runs(&self) -> usize {
        self.state.runs.load(Ordering::SeqCst)
    }
}

/// Runs `test` on each framework with each store.
async fn everywhere_with(
    contract: Contract,
    configure: fn(Idempotency) -> Idempotency,
    test: impl AsyncFn(Server),
) {
    let mut servers = Vec::new();
    for on_redis in [false, true] {
        let connection = shared().await;
        let keys = || match on_redis {
            true => configure(
                Idempotency::redis(connection.clone(), caller::bearer_token).name(&fresh_name()),
            ),
            false => configure(Idempotency::in_memory(caller::bearer_token)),
        };
        servers.extend([
            Server::on_axum(contract.clone(), keys()).await,
            Server::on_actix(contract.clone(), keys()),
        ]);
    }
    join_all(servers.into_iter().map(|server| test(server))).await;
}

async fn everywhere(configure: fn(Idempotency) -> Idempotency, test: impl AsyncFn(Server)) {
    everywhere_with(Contract::new(Style::Flat), configure, test).await;
}

fn code(reply: &Reply) -> (u16, &str) {
    (reply.status, reply.header("x-error-code").unwrap_or("-"))
}

#[tokio::test]
async fn a_repeat_gets_the_stored_response() {
    everywhere(
        |keys| keys,
        async |server| {
            let first = send(server.request("/work", "k\"1").body("abc")).await;
            let again = send(server.request("/work", r#""k\"1""#).body("abc")).await;
            assert_eq!((first.body.as_str(), first.header("idempotent-replayed")), ("[1,3]", None));
            assert_eq!(
                (again.body.as_str(), again.header("idempotent-replayed")),
                ("[1,3]", Some("true"))
            );
            assert!(
                first.request_id() != again.request_id()
                    && again.header("content-type") == Some("application/json")
            );

            assert_eq!(server.post("/headers", "h").await.header("set-cookie"), Some("a=b"));
            let again = server.post("/headers", "h").await;
            assert_eq!(
                (again.status, HEADERS.map(|(name, _)| again.header(name))),
                (201, [Some("/7"), None, None, None])
            );
            assert_eq!(
                server.post("/chunks", "c").await.body,
                server.post("/chunks", "c").await.body
            );
            assert_eq!(server.runs(), 2);
        },
    )
    .await;
}

#[tokio::test]
async fn a_replay_is_flagged_beside_ok_and_keeps_the_first_id_in_its_body() {
    everywhere_with(
        Contract::new(Style::OkFlag),
        |keys| keys,
        async |server| {
            for (target, replayed) in [
                ("/work", r#"{"ok":true,"replayed":true,"data":[1,0]}"#),
                ("/nowhere", r#"{"ok":false,"replayed":true,"error":{"code":"NOT_FOUND""#),
            ] {
                assert!(!server.post(target, target).await.body.contains("replayed"));
                assert!(server.post(target, target).await.body.starts_with(replayed));
            }
        },
    )
    .await;
    everywhere_with(
        Contract::default(),
        |keys| keys,
        async |server| {
            let (first, again) =
                (server.post("/work?fail", "k").await, server.post("/work?fail", "k").await);
            assert_eq!((again.status, &again.body, server.runs()), (403, &first.body, 1));
            assert!(
                again.body.contains(first.request_id()) && again.request_id() != first.request_id()
            );
        },
    )
    .await;
}

#[tokio::test]
async fn a_key_belongs_to_one_request_of_one_caller() {
    everywhere(
        |keys| keys,
        async |server| {
            server.post("/work?a=1", "k").await;
            let put = client()
                .put(format!("{}/work?a=1", server.base))
                .bearer_auth("token-1")
                .header("idempotency-key", "k");
            for other in [
                server.request("/work?a=2", "k"),
                server.request("/other?a=1", "k"),
                server.request("/work?a=1", "k").body("x"),
                put,
            ] {
                assert_eq!(code(&send(other).await), (409, "idempotency_conflict"));
            }
            let second_caller = client()
                .post(format!("{}/work?a=1", server.base))
                .bearer_auth("token-2")
                .header("idempotency-key", "k");
            assert_eq!(send(second_caller).await.body, "[2,0]");
            assert_eq!(server.post("/work?a=1", "K").await.body, "[3,0]");
            assert_eq!(server.post("/work?a=1", "k").await.body, "[1,0]");
        },
    )
    .await;
}

#[tokio::test]
async fn a_bad_request_is_refused_before_the_handler() {
    everywhere(
        |keys| keys.max_key_length(200).max_request_bytes(10),
        async |server| {
            let bare = |path: &str| client().post(format!("{}{path}", server.base));
            let streamed =
                reqwest::Body::wrap_stream(stream::iter([Ok::<_, std::io::Error>("eleven byte")]));
            for (request, expected) in [
                (bare("/required").bearer_auth("t"), (400, "parameter_missing")),
                (server.request("/work", &"k".repeat(201)), (400, "idempotency_key_too_long")),
                (server.request("/work", ""), (400, "invalid_input")),
                (server.request("/work", "\"open"), (400, "invalid_input")),
                (server.request("/work", "\"a\"b"), (400, "invalid_input")),
                (
                    server.request("/work", "a").header("idempotency-key", "b"),
                    (400, "invalid_input"),
                ),
                (bare("/work").header("idempotency-key", "k"), (401, "unauthorized")),
                (server.request("/work", "k").body("eleven byte"), (413, "payload_too_large")),
                (server.request("/work", "k").body(streamed), (413, "payload_too_large")),
            ] {
                let reply = send(request).await;
                assert_eq!(code(&reply), expected);
                assert!(reply.status != 400 || reply.json()["param"] == "Idempotency-Key");
            }
            assert_eq!(server.runs(), 0);

            let read =
                || client().get(format!("{}/required", server.base)).header("idempotency-key", "k");
            let longest = || server.request("/required", &"k".repeat(200)).body("ten bytes!");
            for request in [bare("/work"), bare("/work"), read(), read(), longest(), longest()] {
                assert_eq!(send(request).await.status, 200);
            }
            assert_eq!(server.runs(), 5);
        },
    )
    .await;
}

#[tokio::test]
async fn a_transient_error_or_a_panic_runs_again_unless_the_contract_replays_it() {
    for (contract, runs) in
        [(Contract::default(), 4), (Contract::default().replay_transient_errors(), 2)]
    {
        everywhere_with(
            contract,
            |keys| keys,
            async |server| {
                for (how, status) in [("transient", 502), ("panic", 500)].repeat(2) {
                    let reply = server.post(&format!("/work?fail={how}"), how).await;
                    assert_eq!(
                        (reply.status, reply.logs().len()),
                        (status, usize::from(reply.header("idempotent-replayed").is_none()))
                    );
                }
                assert_eq!(server.runs(), runs);
            },
        )
        .await;
    }
}

#[tokio::test]
async fn a_run_outlives_its_client_and_its_lease() {
    everywhere(
        |keys| keys.lease(Duration::from_millis(900)),
        async |server| {
            let first = tokio::spawn(send(server.request("/work?wait", "k")));
            eventually(async || server.runs() == 1).await;
            first.abort();
            sleep(Duration::from_secs(2)).await;

            let early = server.post("/work?wait", "k").await;
            assert_eq!(code(&early), (409, "idempotency_in_progress"));
            assert_eq!(
                (early.header("retry-after"), early.header("x-should-retry")),
                (Some("1"), Some("true"))
            );
            server.state.gate.add_permits(1);
            eventually(async || server.post("/work?wait", "k").await.body == "[1,0]").await;
            assert_eq!(server.runs(), 1);
        },
    )
    .await;
}

#[tokio::test]
async fn a_response_that_cannot_be_stored_is_delivered_and_not_repeated() {
    everywhere(
        |keys| keys.max_response_bytes(1500),
        async |server| {
            assert_eq!(
                server.post("/chunks", "k").await.body,
                ["a", "b", "c", "d"].map(|letter| letter.repeat(1000)).concat()
            );
            assert!(server.post("/chunks", "k").await.body.contains("too large to keep"));
            assert_eq!(server.runs(), 1);
        },
    )
    .await;
    everywhere(
        |keys| keys,
        async |server| {
            assert!(
                server
                    .request("/events", "k")
                    .send()
                    .await
                    .unwrap()
                    .chunk()
                    .await
                    .unwrap()
                    .is_some()
            );
            assert_eq!(
                (code(&server.post("/events", "k").await), server.runs()),
                ((409, "idempotency_conflict"), 1)
            );
        },
    )
    .await;
}

#[tokio::test]
async fn a_key_is_forgotten_after_its_lifetime() {
    everywhere(
        |keys| keys.lifetime(Duration::from_millis(100)),
        async |server| {
            server.post("/work", "k").await;
            sleep(Duration::from_millis(200)).await;
            assert_eq!(server.post("/other", "k").await.body, "[2,0]");
        },
    )
    .await;
}

async fn first(keys: &Idempotency, key: &str) -> api_envelope::Lease {
    match keys.begin("c", key, b"").await.unwrap() {
        Attempt::First(lease) => lease,
        replay => panic!("{replay:?}"),
    }
}

#[tokio::test]
async fn a_holder_that_lost_its_lease_cannot_touch_its_successors_record() {
    for keys in [
        Idempotency::in_memory(|_| None),
        Idempotency::redis(shared().await, |_| None).name(&fresh_name()),
    ] {
        // Renewal stops at the lifetime, so these holders lose their keys.
        let brief =
            keys.clone().lease(Duration::from_millis(30)).lifetime(Duration::from_millis(1));
        let (completing, releasing) = (first(&brief, "a").await, first(&brief, "b").await);
        sleep(Duration::from_millis(500)).await;
        let successors = [first(&keys, "a").await, first(&keys, "b").await];
        releasing.release().await;
        assert_eq!(
            keys.begin("c", "b", b"").await.unwrap_err().kind(),
            Builtin::IdempotencyInProgress
        );
        join_all(successors.map(|lease| lease.complete(b"new"))).await;
        completing.complete(b"old").await;
        assert!(
            matches!(keys.begin("c", "a", b"").await, Ok(Attempt::Replay(result)) if result == "new")
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_memory_store_refuses_new_keys_and_keeps_live_ones() {
    let store = MemoryStore::new().max_bytes(1000);
    let keys = Idempotency::new(store.clone(), |_| None);
    let (large, running) = (first(&keys, "large").await, first(&keys, "running").await);
    large.complete(&[0; 1000]).await;
    let refusal = keys.begin("c", "new", b"").await.unwrap_err();
    assert_eq!(
        (refusal.kind(), api_envelope::ApiError::retry_after(&refusal).is_some()),
        (Builtin::Unavailable, true)
    );
    running.complete(b"").await;

    sleep(Duration::from_secs(24 * 3600 - 1)).await;
    for key in ["large", "running"] {
        assert!(matches!(keys.begin("c", key, b"").await, Ok(Attempt::Replay(_))));
    }
    sleep(Duration::from_secs(12)).await;
    assert!(format!("{store:?}").contains("bytes: 0"));

    // A lease that is dropped runs out.
    drop(first(&keys, "new").await);
    assert!(keys.begin("c", "new", b"").await.is_err());
    sleep(Duration::from_secs(30)).await;
    first(&keys, "new").await.release().await;
}

#[tokio::test]
async fn a_body_that_stalls_or_panics_does_not_free_its_key() {
    everywhere(
        |keys| keys,
        async |server| {
            assert!(
                server
                    .request("/slow", "/slow")
                    .send()
                    .await
                    .unwrap()
                    .chunk()
                    .await
                    .unwrap()
                    .is_some()
            );
            assert_eq!(server.post("/broken", "/broken").await.status, 500);
            for path in ["/slow", "/broken"] {
                assert_eq!(code(&server.post(path, path).await), (409, "idempotency_conflict"));
            }
            assert_eq!(server.runs(), 2);
        },
    )
    .await;
}

#[tokio::test]
async fn a_route_on_redis_is_shared_whatever_the_layer_around_it_uses() {
    let (name, connection, runs) = (fresh_name(), shared().await, Arc::new(AtomicUsize::new(0)));
    let on_redis = || Idempotency::redis(connection.clone(), |_| Some("c".into())).name(&name);
    for outer in [
        Idempotency::in_memory(|_| Some("c".into())),
        Idempotency::in_memory(|_| Some("c".into())),
        on_redis(),
    ] {
        let runs = runs.clone();
        let handler =
            axum::routing::post(
                move || async move { runs.fetch_add(1, Ordering::SeqCst).to_string() },
            );
        let replica =
            serve(axum::Router::new().route("/", handler.layer(on_redis())).layer(outer)).await;
        assert_eq!(send(client().post(replica).header("idempotency-key", "k")).await.body, "0");
    }
}
