//! The contract's words and headers, on every path that an answer can take.

use std::{
    sync::atomic::{AtomicU8, Ordering},
    time::Duration,
};

use actix_web::{App, HttpResponse, ResponseError, web};
use api_envelope::{
    Builtin, BuiltinError, Contract, ContractLayer, CustomStyle, Envelope, Idempotency,
    PageRequest, RateLimit, Style, Success, paginated,
};
use axum::{Router, response::IntoResponse, routing::any};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::{AppError, EVERYTHING, HOUSE};
use crate::{
    pages::{Item, countdown},
    support::{Reply, client, get, send, serve, serve_actix},
};

#[paginated(max_limit = 1)]
async fn items(page: PageRequest<u64>) -> Vec<Item> {
    countdown(3, &page)
}

/// `inner` is around all routes, and `outer` around that.
async fn both(inner: ContractLayer, outer: ContractLayer) -> [String; 2] {
    let keys = || Idempotency::in_memory(|_| Some("me".into())).required();
    let limiter = || RateLimit::in_memory(|_| Some("me".into())).tier(1, Duration::from_secs(600));
    let (failed, panics) =
        (async || Err::<String, _>(AppError::InvalidApiKey), async || -> String { panic!() });
    let transient = async || {
        static RUNS: AtomicU8 = AtomicU8::new(0);
        Err::<String, _>(
            BuiltinError::new(Builtin::IdempotencyInProgress)
                .with_message(RUNS.fetch_add(1, Ordering::Relaxed).to_string()),
        )
    };
    let on_axum = Router::new()
        .route("/error", any(failed))
        .route(
            "/spawned",
            any(async || tokio::spawn(async { AppError::TooFast.into_response() }).await.unwrap()),
        )
        .route(
            "/spawned-success",
            any(async || tokio::spawn(async { Success(1).into_response() }).await.unwrap()),
        )
        .route("/panic", any(panics))
        .route("/bare", any(StatusCode::UNAUTHORIZED))
        .route("/old", any(async || (StatusCode::NOT_FOUND, axum::Json("old"))))
        .route("/items", any(items))
        .route("/limited", any("").layer(limiter()))
        .route("/keyed", any(failed).layer(keys()))
        .route("/transient", any(transient).layer(keys()));
    let (inner_too, outer_too) = (inner.clone(), outer.clone());
    let on_actix = serve_actix!(move || {
        App::new()
            .route("/error", web::to(failed))
            .route(
                "/spawned",
                web::to(async || {
                    actix_web::rt::spawn(async { AppError::TooFast.error_response() })
                        .await
                        .unwrap()
                }),
            )
            .route("/spawned-success", web::to(async || Success(1)))
            .route("/panic", web::to(panics))
            .route("/bare", web::to(HttpResponse::Unauthorized))
            .route("/old", web::to(async || HttpResponse::NotFound().json("old")))
            .route("/items", web::to(items))
            .service(web::resource("/limited").to(async || "").wrap(limiter()))
            .service(web::resource("/keyed").to(failed).wrap(keys()))
            .service(web::resource("/transient").to(transient).wrap(keys()))
            .wrap(inner_too.clone())
            .wrap(outer_too.clone())
    });
    [serve(on_axum.layer(inner).layer(outer)).await, on_actix]
}

async fn keyed(base: &str, path: &str) -> Reply {
    send(client().post(format!("{base}/{path}")).header("idempotency-key", "k")).await
}

/// An error by each way that one can come about.
async fn errors(base: &str) -> Vec<Reply> {
    get(format!("{base}/limited")).await;
    let mut all = vec![keyed(base, "keyed").await, keyed(base, "keyed").await];
    for path in ["error", "spawned", "panic", "bare", "limited", "nowhere", "items?limit=0"] {
        all.push(get(format!("{base}/{path}")).await);
    }
    all.push(send(client().post(format!("{base}/error")).body("x".repeat(200))).await);
    all
}

#[tokio::test]
async fn a_built_in_error_can_be_worded_and_a_users_message_stays() {
    let contract = Contract::new(api_envelope::style!("a", [message, hint, meta.n]))
        .builtin_hint(Builtin::RateLimited, "Ask for more.")
        .builtin_meta(Builtin::RateLimited, "n", 1)
        .builtin_meta(Builtin::RateLimited, "n", 2)
        .builtin_message(Builtin::MissingField, "Send {param}. {message} {}")
        .builtin_message(Builtin::Internal, "Oops.")
        .builtin_message(Builtin::Unauthenticated, "No key.");
    for base in both(contract.layer(), contract.layer()).await {
        get(format!("{base}/limited")).await;
        assert_eq!(
            get(format!("{base}/limited")).await.body,
            r#"["Too many requests.","Ask for more.",2]"#
        );
        assert_eq!(get(format!("{base}/panic")).await.body, r#"["Oops.",null,null]"#);
        assert_eq!(get(format!("{base}/bare")).await.body, r#"["No key.",null,null]"#);
        let missing = send(client().post(format!("{base}/keyed"))).await;
        assert_eq!(
            missing.json()[0],
            "Send Idempotency-Key. The header `Idempotency-Key` is required. {}"
        );
    }
    let own = BuiltinError::new(Builtin::Unauthenticated).with_message("Expired.");
    assert_eq!(contract.response(&own, &Default::default()).body(), r#"["Expired.",null,null]"#);
    assert_eq!(contract.catalog().get("INTERNAL").unwrap().description(), "Oops.");
}

#[tokio::test]
async fn every_header_of_the_crates_can_be_left_out() {
    let names = [
        "x-request-id",
        "X-Should-Retry",
        "x-retry-class",
        "x-error-code",
        "retry-after",
        "www-authenticate",
        "link",
        "idempotent-replayed",
    ];
    let contract =
        names.iter().fold(Contract::new(Style::Flat), |contract, name| contract.omit_header(name));
    // A limiter sends its own only when it is told to.
    let mut exposed = contract.exposed_headers();
    exposed.retain(|name| !name.as_str().contains("ratelimit"));
    assert_eq!(exposed, ["allow"]);
    assert!(names.iter().all(|name| !contract.markdown().contains(&format!("| `{name}`"))));
    for base in both(contract.layer().max_request_bytes(100), contract.layer()).await {
        let mut replies = errors(&base).await;
        for path in ["items", "spawned-success"] {
            replies.push(get(format!("{base}/{path}")).await);
        }
        for reply in replies {
            let mut sent: Vec<&str> = reply.headers.keys().map(|name| name.as_str()).collect();
            sent.retain(|name| *name != "connection");
            sent.sort_unstable();
            assert_eq!(sent, ["content-length", "content-type", "date"], "{reply:?}");
        }
        // Its status would call it conditional.
        assert_ne!(keyed(&base, "transient").await.body, keyed(&base, "transient").await.body);
    }
}

#[test]
#[should_panic = "the crate adds no header \"x-should-rety\""]
fn a_misspelt_header_is_refused() {
    let _ = Contract::default().omit_header("x-should-rety");
}

#[tokio::test]
async fn leaving_out_one_header_keeps_the_id() {
    let layer = Contract::default().omit_header("link").layer();
    for base in both(layer.clone(), layer).await {
        let reply = get(format!("{base}/items")).await;
        assert!(reply.header("x-request-id").is_some() && reply.header("link").is_none());
    }
}

#[test]
fn the_id_cannot_take_the_name_of_another_header() {
    for (name, is_free) in [("x-request-id", true), ("retry-after", false), ("content-type", false)]
    {
        let renamed = std::panic::catch_unwind(|| Contract::default().request_id_header(name));
        assert_eq!(renamed.is_ok(), is_free, "{name}");
    }
}

#[tokio::test]
async fn a_contract_ends_with_its_request() {
    let app = Router::new().route("/", any("")).layer(Contract::new(HOUSE).layer());
    tower::ServiceExt::oneshot(app, http::Request::new(axum::body::Body::empty())).await.unwrap();
    let body = axum::body::to_bytes(AppError::TooFast.into_response().into_body(), 1000).await;
    assert!(body.unwrap().starts_with(br#"{"error":{"code":"too_fast""#));
}

#[tokio::test]
async fn only_an_envelope_of_this_request_passes_for_one() {
    let contract = Contract::new(HOUSE);
    let own = contract.clone();
    let app = Router::new()
        .route("/relayed", any((StatusCode::NOT_FOUND, [("x-should-retry", "false")], "old")))
        .route(
            "/own-id",
            any(async move || {
                own.response(&AppError::TooFast, &"mine".parse().unwrap())
                    .map(axum::body::Body::from)
            }),
        )
        .route(
            "/failed-success",
            any(async || {
                let success = tokio::spawn(async { Success(1).into_response() }).await.unwrap();
                (StatusCode::NOT_FOUND, success)
            }),
        );
    let base = serve(app.layer(contract.layer())).await;
    for path in ["relayed", "failed-success"] {
        assert_eq!(get(format!("{base}/{path}")).await.json()["code"], "NOT_FOUND", "{path}");
    }
    assert_eq!(get(format!("{base}/own-id")).await.request_id(), "mine");
}

#[tokio::test]
async fn the_header_of_the_id_can_be_renamed() {
    let contract = Contract::new(Style::Nested).request_id_header("X-Trace-Id").trust_request_id();
    assert!(
        contract.markdown().contains("`x-trace-id`")
            && contract.exposed_headers().iter().any(|name| name == "x-trace-id")
    );
    for base in both(contract.layer().max_request_bytes(100), contract.layer()).await {
        let replies = errors(&base).await;
        let ids: std::collections::HashSet<_> =
            replies.iter().map(|reply| reply.header("x-trace-id").unwrap()).collect();
        assert!(
            ids.len() == replies.len()
                && replies.iter().all(|reply| reply.header("x-request-id").is_none())
        );
        let reply = send(
            client()
                .get(format!("{base}/error"))
                .header("x-trace-id", "t1")
                .header("x-request-id", "r1"),
        )
        .await;
        assert_eq!(
            (reply.header("x-trace-id"), &reply.json()["error"]["request_id"]),
            (Some("t1"), &"t1".into())
        );
    }
}

#[tokio::test]
async fn a_layer_can_keep_the_json_errors_of_other_code() {
    let layer = Contract::new(HOUSE).layer();
    for base in both(layer.clone().keep_json_errors(), layer.clone()).await {
        assert_eq!(get(format!("{base}/old")).await.body, r#""old""#);
        assert_eq!(get(format!("{base}/bare")).await.json()["code"], "UNAUTHENTICATED");
    }
    for base in both(layer.clone(), layer).await {
        assert_eq!(get(format!("{base}/old")).await.json()["code"], "NOT_FOUND");
    }
}

/// With `true`, it sets its content type among its headers.
struct Vendor(bool);

impl CustomStyle for Vendor {
    fn name(&self) -> &str {
        "vendor"
    }

    fn write_error(&self, envelope: &Envelope<'_>, out: &mut Vec<u8>) -> std::io::Result<()> {
        Ok(serde_json::to_writer(out, &envelope.error().meta("number"))?)
    }

    fn content_type(&self) -> HeaderValue {
        HeaderValue::from_static(if self.0 { "text/plain" } else { "application/vnd.x" })
    }

    fn write_headers(&self, _: &Envelope<'_>, headers: &mut HeaderMap) {
        headers.extend(
            self.0.then(|| {
                (http::header::CONTENT_TYPE, HeaderValue::from_static("application/vnd.x"))
            }),
        );
    }
}

#[tokio::test]
async fn a_styles_content_type_is_on_every_error() {
    for (style, expected) in [
        (Style::Custom(&Vendor(false)), "application/vnd.x"),
        (Style::Custom(&Vendor(true)), "application/vnd.x"),
        (EVERYTHING, "application/vnd.x+json"),
    ] {
        for base in
            both(Contract::new(style).layer().max_request_bytes(100), Contract::default().layer())
                .await
        {
            for reply in errors(&base).await {
                assert_eq!(
                    Vec::from_iter(reply.headers.get_all("content-type")),
                    [expected],
                    "{reply:?}"
                );
            }
        }
    }
    assert_eq!(crate::support::reply(Style::Custom(&Vendor(false)), &AppError::TooFast).body, "8");
}

#[tokio::test]
async fn a_replay_keeps_the_templates_shape() {
    let layer = Contract::new(EVERYTHING).layer();
    for base in both(layer.clone(), layer).await {
        let (first, again) = (keyed(&base, "keyed").await, keyed(&base, "keyed").await);
        assert_eq!(
            again.body,
            first.body.replace(r#"{"ok":false"#, r#"{"ok":false,"replayed":true"#)
        );
    }
}
