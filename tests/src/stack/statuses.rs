//! A status and a body agree.

use std::collections::HashMap;

use actix_web::{App, HttpResponse, Responder, web};
use api_envelope::{Idempotency, Success};
use axum::{
    Router,
    response::{IntoResponse, Response},
    routing::{any, get},
};
use http::StatusCode;

use super::{Failure, contract};
use crate::support::{self, client, send, serve, serve_actix};

/// JSON has no such keys.
fn unserializable() -> Success<HashMap<(u8, u8), u8>> {
    Success([((1, 2), 3)].into())
}

fn failed() -> Result<String, Failure> {
    Err(Failure::AppNotFound)
}

const CSV: [(&str, &str); 2] =
    [("content-type", "text/csv"), ("content-disposition", "attachment")];

#[tokio::test]
async fn an_envelope_leaves_with_its_own_status_and_type() {
    let keys = || Idempotency::in_memory(|_| Some("me".into()));
    let on_axum = Router::new()
        .route("/error", any(async || (StatusCode::CREATED, failed())))
        .route("/unserializable", any(async || (StatusCode::CREATED, unserializable())))
        .route("/csv", any(async || (CSV, failed())))
        .layer(keys())
        .layer(contract().layer());
    const CREATED: actix_web::http::StatusCode = actix_web::http::StatusCode::CREATED;
    let on_actix = serve_actix!(move || {
        App::new()
            .route("/error", web::to(async || (failed(), CREATED)))
            .route("/unserializable", web::to(async || (unserializable(), CREATED)))
            .route(
                "/csv",
                web::to(async || failed().customize().insert_header(CSV[0]).insert_header(CSV[1])),
            )
            .wrap(keys())
            .wrap(contract().layer())
    });
    for base in [serve(on_axum).await, on_actix] {
        for (path, status) in [("error", 404), ("unserializable", 500), ("csv", 404)] {
            let url = format!("{base}/{path}");
            let keyed = || client().post(&url).header("idempotency-key", path);
            for request in [client().get(&url), keyed(), keyed()] {
                let reply = send(request).await;
                let head = (
                    reply.status,
                    reply.header("content-type"),
                    reply.header("content-disposition"),
                );
                assert_eq!(head, (status, Some("application/json"), None), "{url}");
            }
        }
    }
}

#[tokio::test]
async fn middleware_that_replaces_an_envelope_has_the_last_word() {
    let fallback = async |response: Response| {
        let (mut head, _) = response.into_parts();
        head.status = StatusCode::OK;
        head.headers.remove("content-length");
        (head, "the home page").into_response()
    };
    let app = Router::new()
        .route("/", get(async || failed()))
        .layer(axum::middleware::map_response(fallback));
    let reply = support::get(serve(app.layer(contract().layer())).await).await;
    assert_eq!((reply.status, reply.body.as_str()), (200, "the home page"));
}

#[tokio::test]
async fn a_json_rpc_error_passes_and_what_only_mentions_one_does_not() {
    let on_axum = Router::new().fallback(async |body: String| {
        (StatusCode::BAD_REQUEST, [("content-type", "application/json")], body)
    });
    let on_actix = serve_actix!(|| {
        let echo = async |body: String| {
            HttpResponse::BadRequest().content_type("application/json").body(body)
        };
        App::new().default_service(web::to(echo)).wrap(contract().layer())
    });
    let long = format!(
        r#"{{"jsonrpc":"2.0","id":1,"error":{{"code":1,"message":"{}"}}}}"#,
        "é".repeat(9000)
    );
    for base in [serve(on_axum.layer(contract().layer())).await, on_actix] {
        for (body, passes) in [
            (r#"{"jsonrpc":"2.0","id":null,"error":{"code":-32600,"message":"Bad"}}"#, true),
            (r#" { "error": {"code": 1, "data": ["}"]}, "id": 1, "jsonrpc": "2.0" }"#, true),
            (r#"[{"jsonrpc":"2.0","id":1,"error":{"code":1,"message":""}}]"#, true),
            (&long, true),
            (r#"{"sent":{"jsonrpc":"2.0"}}"#, false),
            (r#"{"error":"\"jsonrpc\":\"2.0\""}"#, false),
            (r#"you sent {"jsonrpc":"2.0"}"#, false),
        ] {
            let reply = send(client().post(&base).body(body.to_owned())).await;
            assert_eq!((reply.status, reply.body == body), (400, passes), "{body}");
            assert!(reply.header("x-request-id").is_some());
        }
    }
}
