//! One server, on each framework and each store.

use std::{
    collections::HashMap,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use api_envelope::{
    Builtin, BuiltinError, Contract, Idempotency, Style, Success, axum::Query, caller,
};
use bytes::Bytes;
use futures_util::{StreamExt, future::join_all, stream};
use tokio::sync::Semaphore;

use crate::support::{
    Reply, client,
    redis::{fresh_name, shared},
    send, serve, serve_actix,
};

pub struct State {
    runs: AtomicUsize,
    /// `?wait` holds the handler until this has a permit.
    pub gate: Semaphore,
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

pub const HEADERS: [(&str, &str); 4] =
    [("location", "/7"), ("set-cookie", "a=b"), ("keep-alive", "timeout=5"), ("x-hop", "1")];

pub struct Server {
    pub base: String,
    pub state: Arc<State>,
}

impl Server {
    pub async fn on_axum(contract: Contract, keys: Idempotency) -> Self {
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

    pub fn on_actix(contract: Contract, keys: Idempotency) -> Self {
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

    pub fn request(&self, target: &str, key: &str) -> reqwest::RequestBuilder {
        client()
            .post(format!("{}{target}", self.base))
            .bearer_auth("token-1")
            .header("idempotency-key", key)
    }

    pub async fn post(&self, target: &str, key: &str) -> Reply {
        send(self.request(target, key)).await
    }

    pub fn runs(&self) -> usize {
        self.state.runs.load(Ordering::SeqCst)
    }
}

/// Runs `test` on each framework with each store.
pub async fn everywhere_with(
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

pub async fn everywhere(configure: fn(Idempotency) -> Idempotency, test: impl AsyncFn(Server)) {
    everywhere_with(Contract::new(Style::Flat), configure, test).await;
}
