//! What handlers return, on axum over loopback, with and without the layer.

use api_envelope::{ApiError, Contract, RequestId, Style, Success};
use axum::{Router, response::IntoResponse, routing};

use crate::support::{client, get, send, serve};

#[derive(Debug, thiserror::Error, ApiError)]
enum E {
    #[error("Gone.")]
    #[api_error(status = 410)]
    Deleted,
    #[error("the disk is full")]
    #[api_error(internal)]
    Disk,
}

fn routes() -> Router {
    async fn elsewhere(value: impl IntoResponse + Send + 'static) -> impl IntoResponse {
        tokio::spawn(async { value.into_response() }).await.unwrap()
    }
    let by_hand = |id: RequestId| {
        Contract::new(Style::Drf).response(&E::Deleted, &id).map(axum::body::Body::from)
    };
    Router::new()
        .route("/error", routing::get(async || E::Deleted))
        .route("/internal", routing::get(async || E::Disk))
        .route("/success", routing::get(async || Success([1])))
        .route(
            "/unserializable",
            routing::get(async || Success(std::collections::HashMap::from([((), 1)]))),
        )
        .route("/spawned/internal", routing::get(async || elsewhere(E::Disk).await))
        .route("/spawned/success", routing::get(async || elsewhere(Success([1])).await))
        .route("/by-hand", routing::get(move || async move { by_hand("own".parse().unwrap()) }))
        .route(
            "/spawned/by-hand",
            routing::get(move |id| async move {
                tokio::spawn(async move { by_hand(id) }).await.unwrap()
            }),
        )
        .route("/id", routing::get(async |id: RequestId| id.to_string()))
}

#[tokio::test]
async fn with_no_layer_an_error_is_nested_with_a_fresh_id() {
    let base = serve(routes()).await;
    let reply = get(format!("{base}/error")).await;
    assert_eq!(
        (reply.status, reply.text().as_str()),
        (410, r#"{"error":{"code":"DELETED","message":"Gone.","request_id":"ID"}}"#)
    );
    assert_eq!(get(format!("{base}/internal")).await.logs().len(), 1);
    assert_eq!(get(format!("{base}/success")).await.text(), "[1]");
}

#[tokio::test]
async fn the_layer_sets_the_style_also_of_a_response_built_elsewhere() {
    let base = serve(routes().layer(Contract::new(Style::OkFlag).layer())).await;
    for path in ["/internal", "/spawned/internal", "/unserializable"] {
        let reply = get(format!("{base}{path}")).await;
        assert_eq!(
            reply.body,
            r#"{"ok":false,"error":{"code":"INTERNAL_ERROR","message":"An internal error occurred."}}"#
        );
        assert_eq!((reply.status, reply.logs().len()), (500, 1), "{path}");
    }
    for path in ["/success", "/spawned/success"] {
        let reply = get(format!("{base}{path}")).await;
        assert_eq!(
            (reply.body.as_str(), reply.header("content-type")),
            (r#"{"ok":true,"data":[1]}"#, Some("application/json"))
        );
    }
    for path in ["/by-hand", "/spawned/by-hand"] {
        assert_eq!(
            get(format!("{base}{path}")).await.body,
            r#"{"detail":"Gone.","code":"DELETED"}"#
        );
    }
    assert_eq!(get(format!("{base}/by-hand")).await.request_id(), "own");
}

#[tokio::test]
async fn the_innermost_style_wins_and_the_request_id_stays_one() {
    let inner = routes().layer(Contract::new(Style::Flat).layer());
    let base = serve(
        routes().nest("/v1", inner).layer(Contract::new(Style::Problem).trust_request_id().layer()),
    )
    .await;
    let reply = send(client().get(format!("{base}/v1/error")).header("x-request-id", "mine")).await;
    assert_eq!((reply.body.as_str(), reply.request_id()), (r#"{"error":"Gone."}"#, "mine"));
    assert_eq!(get(format!("{base}/error")).await.json()["title"], "Gone");
    assert_eq!(get(format!("{base}/v1/id")).await.text(), "ID");
}

#[tokio::test]
async fn an_incoming_id_counts_only_if_trusted_and_well_formed() {
    let trusting = serve(routes().layer(Contract::default().trust_request_id().layer())).await;
    let wary = serve(routes().layer(Contract::default().layer())).await;
    let long = "x".repeat(129);
    for (base, id, is_kept) in [
        (&trusting, "a\"b", true),
        (&trusting, "a b", false),
        (&trusting, &long, false),
        (&wary, "a", false),
    ] {
        let reply = send(client().get(format!("{base}/error")).header("x-request-id", id)).await;
        assert_eq!(reply.request_id() == id, is_kept);
        assert_eq!(reply.json()["error"]["request_id"], reply.request_id());
    }
}

#[test]
fn a_success_needs_no_framework() {
    use crate::support::{Reply, STYLES};
    let bodies = STYLES
        .map(|style| Reply::from(Contract::new(style).success("a", &RequestId::new())).text());
    let (bare, wrapped) = (r#""a""#, r#"{"ok":true,"data":"a"}"#);
    assert_eq!(bodies, [bare, bare, bare, wrapped, wrapped, bare, bare]);
    let broken = std::collections::HashMap::from([((), 1)]);
    assert_eq!(Contract::default().success(&broken, &RequestId::new()).status(), 500);
}

#[test]
fn a_body_holds_nothing_of_an_earlier_one() {
    /// Renders another response while it is being written.
    struct Nesting;
    impl serde::Serialize for Nesting {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let inner = Contract::default().success(&7, &RequestId::new());
            serializer.serialize_str(str::from_utf8(inner.body()).unwrap())
        }
    }

    let (contract, id) = (Contract::default(), RequestId::new());
    let broken = ("secret", std::collections::HashMap::from([((), 1)]));
    for length in [100, 8_000, 16_382, 16_383, 70_000, 1] {
        let text = "x".repeat(length);
        assert_eq!(contract.success(&broken, &id).status(), 500);
        assert_eq!(contract.success(&text, &id).body(), &format!("\"{text}\""));
        assert_eq!(contract.success(&(1, Nesting, 2), &id).body(), r#"[1,"7",2]"#);
    }
}
