//! Which retry is the same request, which runs again, and what bounds a caller's keys.

use std::time::Duration;

use api_envelope::{Attempt, Builtin, BuiltinError, Contract, Idempotency};
use axum::{
    Router,
    extract::Request,
    middleware::{Next, from_fn},
    routing::post,
};
use futures_util::future::join_all;
use http::StatusCode;

use super::server::{Server, everywhere};
use crate::support::{Reply, client, redis::eventually, send, serve, serve_actix};

const JSON: &str = "application/json";
const FORM: &str = "application/x-www-form-urlencoded";

fn multipart(boundary: &str, text: &str) -> (String, String) {
    let body = format!(
        "--{boundary}\r\nContent-Disposition: form-data; name=\"a\"\r\n\r\n{text}\r\n--{boundary}--\r\n"
    );
    (format!("multipart/form-data; boundary=\"{boundary}\""), body)
}

/// Whether the second is replayed. Otherwise it must be a conflict.
async fn is_same(server: &Server, pair: [(&str, &str, &str); 2]) -> bool {
    let key = crate::support::redis::fresh_name();
    let [first, second] = pair.map(|(query, media, body)| {
        send(
            server
                .request(&format!("/work?{query}"), &key)
                .header("content-type", media)
                .body(body.to_owned()),
        )
    });
    assert_eq!(first.await.status, 200, "{pair:?}");
    let second = second.await;
    assert_eq!(
        second.status,
        if second.header("idempotent-replayed").is_some() { 200 } else { 409 }
    );
    second.status == 200
}

#[tokio::test]
async fn a_retry_is_compared_by_meaning_where_that_is_certain() {
    let deep = |space: &str| format!("{}{space}{}", "[".repeat(50_000), "]".repeat(50_000));
    let (deep, spaced) = (deep(""), deep(" "));
    everywhere(
        |keys| keys,
        async |server| {
            for (media, first, second, expected) in [
                (
                    JSON,
                    r#"{"a":1,"b":{"c":[],"d":"é/"}}"#,
                    " {\"b\": {\"\\u0064\": \"\\u00e9\\/\", \"c\": [ ]},\r\n\"a\": 1}\n",
                    true,
                ),
                (
                    "application/merge-patch+json; charset=utf-8",
                    r#"{"a":1,"b":2}"#,
                    r#"{"b":2,"a":1}"#,
                    true,
                ),
                (JSON, "[1,2]", "[2,1]", false),
                (JSON, "[1,2]", "[12]", false),
                (JSON, r#"{"a":1,"a":2}"#, r#"{"a":2,"a":1}"#, false),
                (JSON, r#"{"a":2}"#, r#"{"a":1,"a":2}"#, false),
                (JSON, "1.0", "1.00", false),
                (JSON, "9007199254740993", "9007199254740992", false),
                (JSON, r#""a b""#, r#""ab""#, false),
                (JSON, r#""\ud800""#, r#""\ud801""#, false),
                (JSON, "{a:1}", "{a:1}", true),
                (JSON, "{a:1}", "{a: 1}", false),
                (JSON, &deep, &spaced, false),
                ("text/plain", r#"{"a":1}"#, r#"{"a": 1}"#, false),
                (FORM, "a=1&b=x+y", "b=x%20%79&a=1", true),
                (FORM, "a=1&a=2", "a=2&a=1", false),
                (FORM, "a[][x]=1&a[][y]=2", "a[][y]=2&a[][x]=1", false),
                (FORM, "a=%2B", "a=+", false),
                (FORM, "a=%FE", "a=%FF", false),
                (FORM, "a=1%26b=2", "a=1&b=2", false),
            ] {
                assert_eq!(
                    is_same(&server, [("", media, first), ("", media, second)]).await,
                    expected,
                    "{first:.40}"
                );
            }
            assert!(is_same(&server, [("a=1&b=%41", JSON, ""), ("b=A&a=1", JSON, "")]).await);
            assert!(!is_same(&server, [("a=1&b=2", JSON, ""), ("b=1&a=2", JSON, "")]).await);
            let (a, b, c) =
                (multipart("one", "x"), multipart("another", "x"), multipart("one", "y"));
            assert!(is_same(&server, [("", &a.0, &a.1), ("", &b.0, &b.1)]).await);
            assert!(!is_same(&server, [("", &a.0, &a.1), ("", &c.0, &c.1)]).await);
        },
    )
    .await;
}

#[tokio::test]
async fn a_record_of_the_bytes_as_they_were_sent_still_replays() {
    // Without its content type, a body's bytes are what is stored.
    let body = r#"{"b": 1, "a": 2}"#;
    everywhere(
        |keys| keys,
        async |server| {
            assert!(is_same(&server, [("", "text/plain", body), ("", JSON, body)]).await)
        },
    )
    .await;
}

#[tokio::test]
async fn chosen_headers_are_part_of_the_request() {
    everywhere(
        |keys| keys.fingerprint_headers(["If-Match"]),
        async |server| {
            for (name, value, status) in [
                ("if-match", "a", 200),
                ("if-match", "a", 200),
                ("if-match", "b", 409),
                ("other", "a", 409),
            ] {
                assert_eq!(
                    send(server.request("/work", "k").header(name, value)).await.status,
                    status
                );
            }
            assert_eq!(server.runs(), 1);
        },
    )
    .await;
}

#[tokio::test]
async fn a_request_that_an_extractor_refused_can_be_mended() {
    use api_envelope::axum::Json;

    let keys = Idempotency::in_memory(|_| Some("user".into()));
    let app = Router::new()
        .route("/ours", post(async |Json(_): Json<u8>| ""))
        .route("/stock", post(async |axum::Json(_): axum::Json<u8>| ""))
        .route(
            "/handler",
            post(async |_: Result<Json<u8>, BuiltinError>| {
                BuiltinError::new(Builtin::InvalidInput)
            }),
        );
    let on_axum =
        serve(app.layer(keys.clone().name("axum")).layer(Contract::default().layer())).await;
    let on_actix = serve_actix!(move || {
        use actix_web::web;
        actix_web::App::new()
            .route("/ours", web::post().to(async |Json(_): Json<u8>| ""))
            .route("/stock", web::post().to(async |_: web::Json<u8>| ""))
            .route(
                "/handler",
                web::post().to(async |_: Option<Json<u8>>| {
                    Err::<String, _>(BuiltinError::new(Builtin::InvalidInput))
                }),
            )
            .wrap(keys.clone())
            .wrap(Contract::default().layer())
    });
    for base in [on_axum, on_actix] {
        for (path, mended) in [("ours", 200), ("stock", 200), ("handler", 409)] {
            for (media, body) in [("text/plain", "1"), (JSON, "{"), (JSON, "\"a\"")] {
                let call = |media_now: &str, body_now: &'static str| {
                    let request = client()
                        .post(format!("{base}/{path}"))
                        .header("idempotency-key", format!("{path}{body}"));
                    send(request.header("content-type", media_now).body(body_now))
                };
                assert!(call(media, body).await.status >= 400);
                assert_eq!(call(JSON, "2").await.status, mended, "{path} {body}");
            }
        }
    }
}

#[tokio::test]
async fn a_handlers_chosen_statuses_free_the_key() {
    everywhere(
        |keys| keys.release_on([StatusCode::FORBIDDEN]),
        async |server| {
            assert_eq!(
                [
                    server.post("/work?fail=denied", "k").await.status,
                    server.post("/work", "k").await.status
                ],
                [403, 200]
            )
        },
    )
    .await;
}

#[tokio::test]
async fn a_quota_refuses_one_caller_and_counts_only_kept_keys() {
    everywhere(
        |keys| keys.max_keys_per_caller(5),
        async |server| {
            for _ in 0..6 {
                assert_eq!(server.post("/work?fail=transient", "again").await.status, 502);
            }
            let keys: Vec<String> = (0..20).map(|n| n.to_string()).collect();
            let burst = async || -> Vec<Reply> {
                join_all(keys.iter().map(|key| server.post("/work", key))).await
            };
            for replies in [burst().await, burst().await] {
                assert_eq!(replies.iter().filter(|reply| reply.status == 200).count(), 5);
                assert!(replies.iter().all(|reply| reply.status == 200
                    || reply.status == 429 && reply.header("retry-after").is_some()));
            }
            let other = client()
                .post(format!("{}/work", server.base))
                .bearer_auth("other")
                .header("idempotency-key", "k");
            assert_eq!((send(other).await.status, server.runs()), (200, 12));
        },
    )
    .await;

    let keys = Idempotency::in_memory(|_| None)
        .max_keys_per_caller(1)
        .lifetime(Duration::from_millis(100));
    let Ok(Attempt::First(lease)) = keys.begin("c", "a", b"").await else { panic!() };
    lease.complete(b"").await;
    eventually(async || keys.begin("c", "b", b"").await.is_ok()).await;
}

#[tokio::test]
async fn an_expired_key_leaves_the_count_of_a_caller_who_stays_busy() {
    let keys = Idempotency::in_memory(|_| None)
        .max_keys_per_caller(2)
        .lifetime(Duration::from_millis(500));
    let Ok(Attempt::First(lease)) = keys.begin("c", "a", b"").await else { panic!() };
    lease.complete(b"").await;
    eventually(async || {
        let Ok(Attempt::First(one)) = keys.begin("c", "b", b"").await else { panic!() };
        let has_room = keys.begin("c", "d", b"").await.is_ok();
        one.release().await;
        has_room
    })
    .await;
}

#[tokio::test]
async fn a_drain_waits_for_a_handler_whose_client_has_gone() {
    let keys = Idempotency::in_memory(api_envelope::caller::bearer_token);
    for server in [
        Server::on_axum(Contract::default(), keys.clone().name("a")).await,
        Server::on_actix(Contract::default(), keys.clone()),
    ] {
        let call = tokio::spawn(server.request("/work?wait", "k").send());
        eventually(async || server.runs() == 1).await;
        call.abort();
        assert!(tokio::time::timeout(Duration::from_millis(200), keys.drain()).await.is_err());
        server.state.gate.add_permits(1);
        keys.drain().await;
        assert_eq!(
            server.post("/work?wait", "k").await.header("idempotent-replayed"),
            Some("true")
        );
    }
}

#[tokio::test]
async fn a_task_local_that_is_set_inside_the_middleware_reaches_the_handler() {
    tokio::task_local!(static TENANT: &'static str);
    let app = Router::new()
        .fallback(async || TENANT.get())
        .layer(from_fn(async |request: Request, next: Next| {
            TENANT.scope("a", next.run(request)).await
        }))
        .layer(Idempotency::in_memory(|_| Some("user".into())));
    assert_eq!(
        send(client().post(serve(app).await).header("idempotency-key", "k")).await.body,
        "a"
    );
}

#[tokio::test]
async fn a_handlers_own_rate_limit_headers_are_replayed() {
    let keys = Idempotency::in_memory(|_| Some("user".into()));
    let base =
        serve(Router::new().fallback(async || [("x-ratelimit-limit", "7")]).layer(keys)).await;
    for replayed in [None, Some("true")] {
        let reply = send(client().post(&base).header("idempotency-key", "k")).await;
        assert_eq!(
            (reply.header("x-ratelimit-limit"), reply.header("idempotent-replayed")),
            (Some("7"), replayed)
        );
    }
}
