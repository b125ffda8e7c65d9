//! A key is freed as "the handler never ran" only on evidence that a handler cannot give by accident.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use api_envelope::{Contract, Idempotency, Style};
use http::{Method, StatusCode};
use serde::Deserialize;

use crate::support::{Reply, client, redis::fresh_name, send, serve, serve_actix};

#[derive(Deserialize)]
#[allow(dead_code)]
struct Item {
    qty: u8,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Size {
    Small,
}

/// `/said/STATUS` does its work, and answers with that status and with the request's body.
async fn servers() -> ([String; 2], Arc<AtomicUsize>) {
    let (keys, runs) =
        (Idempotency::in_memory(|_| Some("user".into())), Arc::new(AtomicUsize::new(0)));
    let (layer, counter) = (Contract::new(Style::Flat).layer(), runs.clone());
    let work = move || _ = counter.fetch_add(1, SeqCst);
    let on_axum = {
        use axum::{Form, Json, extract::*, routing::post};
        let work = work.clone();
        let said = async move |Path(status): Path<u16>, text: String| {
            (work(), (StatusCode::from_u16(status).unwrap(), text)).1
        };
        axum::Router::new()
            .route("/ok", post(async || ""))
            .route("/said/{status}", post(said))
            .route("/json", post(async |_: Json<Item>| ""))
            .route("/form", post(async |_: Form<Item>| ""))
            .route("/query", post(async |_: Query<Item>| ""))
            .route("/text", post(async |_: String| ""))
            .route("/parts", post(async |_: Multipart| ""))
            .route("/one/{qty}", post(async |_: Path<u8>| ""))
            .route("/named/{qty}", post(async |_: Path<Item>| ""))
            .route("/pair/{a}/{b}", post(async |_: Path<(u8, u8)>| ""))
            .route("/size/{size}", post(async |_: Path<Size>| ""))
            .route("/uuid/{id}", post(async |_: Path<uuid::Uuid>| ""))
            .layer(DefaultBodyLimit::max(100))
            .layer(keys.clone())
            .layer(layer.clone())
    };
    let on_actix = serve_actix!(move || {
        use actix_web::{App, HttpResponse, error::InternalError, http, web::*};
        let work = work.clone();
        let said = move |status: Path<u16>, text: String| {
            work();
            std::future::ready((text, http::StatusCode::from_u16(*status).unwrap()))
        };
        let own_answer = JsonConfig::default().error_handler(|error, _| {
            InternalError::from_response(error, HttpResponse::Conflict().finish()).into()
        });
        App::new()
            .app_data(JsonConfig::default().limit(100))
            .app_data(FormConfig::default().limit(100))
            .app_data(PayloadConfig::new(100))
            .service(resource("/ok").post(async || ""))
            .route("/said/{status}", post().to(said))
            .route("/json", post().to(async |_: Json<Item>| ""))
            .service(resource("/handled").app_data(own_answer).post(async |_: Json<Item>| ""))
            .route("/form", post().to(async |_: Form<Item>| ""))
            .route("/query", post().to(async |_: Query<Item>| ""))
            .route("/text", post().to(async |_: String| ""))
            .route("/one/{qty}", post().to(async |_: Path<u8>| ""))
            .route("/named/{qty}", post().to(async |_: Path<Item>| ""))
            .route("/pair/{a}/{b}", post().to(async |_: Path<(u8, u8)>| ""))
            .route("/size/{size}", post().to(async |_: Path<Size>| ""))
            .route("/uuid/{id}", post().to(async |_: Path<uuid::Uuid>| ""))
            .wrap(keys.clone())
            .wrap(layer.clone())
    });
    ([serve(on_axum).await, on_actix], runs)
}

async fn call(method: Method, url: String, key: &str, media: &str, body: &[u8]) -> Reply {
    let request = client().request(method, url).header("idempotency-key", key);
    send(request.header("content-type", media).body(body.to_vec())).await
}

/// This pins each of axum's sentences, and each of actix-web's types.
#[tokio::test]
async fn each_refusal_of_a_stock_extractor_frees_the_key() {
    const JSON: &str = "application/json";
    const FORM: &str = "application/x-www-form-urlencoded";
    let (bases, _) = servers().await;
    let refused: [(&str, &str, &[u8]); 19] = [
        ("json", JSON, b"{"),
        ("json", JSON, b"{}"),
        ("json", "text/plain", b"{}"),
        ("json", JSON, &[b' '; 101]),
        ("form", FORM, b"qty=x"),
        ("form", JSON, b"qty=1"),
        ("form", FORM, &[b'a'; 101]),
        ("query?qty=x", "", b""),
        ("query", "", b""),
        ("text", "text/plain", b"\xff"),
        ("text", "text/plain", &[b'a'; 101]),
        ("one/x", "", b""),
        ("one/%FF", "", b""),
        ("named/x", "", b""),
        ("pair/1/x", "", b""),
        ("size/large", "", b""),
        ("uuid/x", "", b""),
        ("parts", "multipart/form-data", b""),
        ("handled", JSON, b"{"),
    ];
    for (base, lacks) in bases.iter().zip(["handled", "parts"]) {
        for (path, media, body) in refused.into_iter().filter(|(path, ..)| *path != lacks) {
            let key = fresh_name();
            let refusal = call(Method::POST, format!("{base}/{path}"), &key, media, body).await;
            let mended = call(Method::POST, format!("{base}/ok"), &key, "", b"").await;
            assert!(
                (400..500).contains(&refusal.status) && mended.status == 200,
                "{path} without {lacks}: {refusal:?}"
            );
        }
    }
}

#[tokio::test]
async fn a_handlers_answer_that_looks_like_a_refusal_runs_once_and_keeps_its_status() {
    let (bases, runs) = servers().await;
    for base in bases {
        for (status, text) in [
            (400, "Invalid URL: no host"),
            (422, "Invalid URL: Cannot parse the port"),
            (413, ""),
            (415, ""),
            (411, ""),
            (405, ""),
            (413, "The picture is too large."),
            (422, "Parse error: line 3"),
            (400, "Parse error: line 3"),
            (422, "Json deserialize error: in the uploaded file"),
            (404, "can not parse the feed"),
            (400, "Encoding error"),
            (400, "Content type error"),
            (400, "Can not decode body"),
            (400, "Failed to buffer the request body for the partner"),
            (409, "Failed to deserialize formulas"),
        ] {
            let (key, before) = (fresh_name(), runs.load(SeqCst));
            let said = async |text: &str| {
                call(
                    Method::POST,
                    format!("{base}/said/{status}"),
                    &key,
                    "text/plain",
                    text.as_bytes(),
                )
                .await
            };
            let statuses =
                [said(text).await.status, said(text).await.status, said("other").await.status];
            assert_eq!(
                (statuses, runs.load(SeqCst) - before),
                ([status, status, 409], 1),
                "{text}"
            );
        }
    }
}

#[tokio::test]
async fn after_a_routers_405_the_key_works_with_the_right_method() {
    for base in servers().await.0 {
        let (key, mut seen) = (fresh_name(), Vec::new());
        for method in [Method::PUT, Method::PUT, Method::PATCH, Method::POST, Method::POST] {
            let reply = call(method, format!("{base}/ok"), &key, "", b"").await;
            seen.push((
                reply.status,
                reply.header("allow").is_some() || reply.header("idempotent-replayed").is_some(),
            ));
        }
        assert_eq!(seen, [(405, true), (405, true), (405, true), (200, false), (200, true)]);
        assert_eq!(call(Method::POST, format!("{base}/ok"), &key, "", b"other").await.status, 409);
    }
}

#[tokio::test]
async fn a_405_with_allow_does_not_free_a_key_whose_transaction_has_begun() {
    use super::transactions::bank::{Bank, order};
    let bank =
        Bank::<sqlx::Sqlite>::new(&crate::support::databases::sqlite().next().unwrap()).await;
    let refuse = async |_: api_envelope::Transaction<sqlx::Sqlite>| {
        (StatusCode::METHOD_NOT_ALLOWED, [("allow", "GET")])
    };
    let app = axum::Router::new().fallback(refuse).layer(bank.keys(1).await);
    let base = serve(app.layer(Contract::default().layer())).await;
    assert_eq!(send(order(&base, "k")).await.status, 405);
    assert_eq!(send(order(&base, "k")).await.header("idempotent-replayed"), Some("true"));
}
