//! Each stock middleware, inside the layer and outside it.

use std::{io::Read, time::Duration};

use actix_web::middleware::{Compress, Logger};
use api_envelope::{ContractLayer, RequestId};
use axum::{BoxError, Router, error_handling::HandleErrorLayer, extract::Request};
use http::StatusCode;
use tower::{Layer, ServiceBuilder};
use tower_http::{
    compression::CompressionLayer,
    cors::CorsLayer,
    limit::RequestBodyLimitLayer,
    request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer},
    timeout::TimeoutLayer,
    trace::TraceLayer,
};

use super::{SOON, actix_routes, axum_routes, contract};
use crate::support::{Reply, client, get, logs, send, serve, serve_actix};

const ORIGIN: &str = "http://app.test";

fn layer() -> ContractLayer {
    contract().layer()
}

/// Reads a reply as a client that knows gzip does.
async fn unzipped(request: reqwest::RequestBuilder) -> Reply {
    let response =
        request.header("origin", ORIGIN).header("accept-encoding", "gzip").send().await.unwrap();
    let (status, headers) = (response.status().as_u16(), response.headers().clone());
    let (bytes, mut body) = (response.bytes().await.unwrap(), String::new());
    match headers.get("content-encoding") {
        Some(_) => flate2::read::GzDecoder::new(&bytes[..]).read_to_string(&mut body),
        None => (&bytes[..]).read_to_string(&mut body),
    }
    .unwrap();
    Reply { status, headers, body }
}

/// A handler's error, a panic, a stock rejection and an unknown route, twice. Gives the warnings.
async fn check_envelopes(name: &str, base: &str, also: impl AsyncFn(&str)) -> Vec<String> {
    let first = get(format!("{base}/apps/0")).await;
    for _ in 0..2 {
        let url = |path: &str| format!("{base}{path}");
        for (request, code) in [
            (client().get(url("/apps/1")), "404 APP_NOT_FOUND"),
            (client().get(url("/panic")), "500 INTERNAL"),
            (client().post(url("/stock")).json(&serde_json::json!({})), "400 INVALID_INPUT qty"),
            (client().get(url("/nowhere")), "404 NOT_FOUND"),
        ] {
            let reply = unzipped(request).await;
            assert_eq!(summary(&reply), code, "{name}");
            assert_eq!(reply.headers.get_all("x-request-id").iter().count(), 1, "{name}");
            assert_eq!(reply.json()["error"]["request_id"], reply.request_id(), "{name}");
        }
        also(base).await;
    }
    let mut lines = logs::since(first.request_id());
    lines.retain(|line| line.starts_with(" WARN api_envelope"));
    lines
}

fn summary(reply: &Reply) -> String {
    let error = &reply.json()["error"];
    let words =
        [&error["code"], &error["details"]["field"]].map(|word| word.as_str().unwrap_or_default());
    format!("{} {} {}", reply.status, words[0], words[1]).trim().to_owned()
}

async fn check(name: &str, base: String, warning: &str, also: impl AsyncFn(&str)) {
    let warnings = check_envelopes(name, &base, also).await;
    assert_eq!(warnings.len(), usize::from(!warning.is_empty()), "{name}: {warnings:?}");
    assert!(warnings.iter().all(|line| line.contains(warning)), "{name}: {warnings:?}");
}

async fn nothing(_: &str) {}

async fn panics_are_readable(base: &str) {
    let reply = unzipped(client().get(format!("{base}/panic"))).await;
    assert!(reply.header("access-control-allow-origin").is_some());
}

async fn times_out(base: &str) {
    assert_eq!(summary(&get(format!("{base}/never")).await), "504 TIMEOUT");
}

async fn is_cut_off(base: &str) {
    assert_eq!(get(format!("{base}/never")).await.status, 504);
}

async fn is_too_large(base: &str) {
    let reply = send(client().post(format!("{base}/stock")).json(&"x".repeat(100))).await;
    assert_eq!(summary(&reply), "413 PAYLOAD_TOO_LARGE");
}

macro_rules! inside {
    ($other:expr) => {
        serve(axum_routes().layer(ServiceBuilder::new().layer(layer()).layer($other))).await
    };
}

macro_rules! outside {
    ($other:expr) => {
        serve(axum_routes().layer(layer()).layer($other)).await
    };
}

#[tokio::test]
async fn each_order_on_tower_gives_envelopes_or_one_warning() {
    let cors = CorsLayer::permissive;
    check("cors inside", inside!(cors()), "CORS is inside", nothing).await;
    check("cors outside", outside!(cors()), "", panics_are_readable).await;
    check("compression inside", inside!(CompressionLayer::new()), "", nothing).await;
    check("compression outside", outside!(CompressionLayer::new()), "", nothing).await;
    check("trace inside", inside!(TraceLayer::new_for_http()), "", nothing).await;
    check("trace outside", outside!(TraceLayer::new_for_http()), "", nothing).await;

    let ids = || {
        (SetRequestIdLayer::x_request_id(MakeRequestUuid), PropagateRequestIdLayer::x_request_id())
    };
    check("ids inside", inside!(ids()), "", nothing).await;
    let trusting = axum_routes().layer(contract().trust_request_id().layer()).layer(ids());
    check("ids outside, trusted", serve(trusting).await, "", async |base| {
        assert_eq!(get(format!("{base}/items")).await.request_id().len(), 36);
    })
    .await;

    let time_limit = || TimeoutLayer::with_status_code(StatusCode::GATEWAY_TIMEOUT, SOON);
    check("time limit inside", inside!(time_limit()), "", times_out).await;
    check("time limit outside", outside!(time_limit()), "a time limit outside", is_cut_off).await;
    let timeout = || tower::timeout::TimeoutLayer::new(SOON);
    check("tower's timeout inside", inside!(timeout()), "", times_out).await;
    let handled =
        (HandleErrorLayer::new(async |_: BoxError| StatusCode::GATEWAY_TIMEOUT), timeout());
    check("tower's timeout outside", outside!(handled), "a time limit outside", is_cut_off).await;

    let limit = || RequestBodyLimitLayer::new(50);
    check("body limit inside", inside!(limit()), "", is_too_large).await;
    // What is refused outside never reaches the layer. A second one, further out, answers for it.
    let twice = axum_routes().layer(layer()).layer(limit()).layer(layer());
    check("body limit between two layers", serve(twice).await, "", is_too_large).await;
}

#[tokio::test]
async fn what_is_outside_and_shows_on_the_first_request_is_warned_of_once() {
    let marker = |base: String| async move {
        let id = RequestId::new();
        tracing::info!("{id}");
        for _ in 0..2 {
            assert_eq!(summary(&get(format!("{base}/apps/1")).await), "404 APP_NOT_FOUND");
        }
        logs::since(id.as_str())
            .into_iter()
            .filter(|line| line.contains("WARN"))
            .collect::<Vec<_>>()
    };
    let ids = marker(outside!(SetRequestIdLayer::x_request_id(MakeRequestUuid))).await;
    assert!(matches!(&ids[..], [line] if line.contains("trust_request_id")), "{ids:?}");
    let limit = marker(outside!((RequestBodyLimitLayer::new(50), layer()))).await;
    assert!(matches!(&limit[..], [line] if line.contains("a body limit is outside")), "{limit:?}");
}

#[tokio::test]
async fn middleware_inside_finds_the_layers_id() {
    let echo = async |request: Request| {
        let id = request.extensions().get::<tower_http::request_id::RequestId>().unwrap();
        id.header_value().to_str().unwrap().to_owned()
    };
    let app = Router::new().fallback(echo).layer(SetRequestIdLayer::x_request_id(MakeRequestUuid));
    let reply = get(serve(app.layer(layer())).await).await;
    assert_eq!(reply.body, reply.request_id());
}

#[tokio::test]
async fn shed_load_is_a_503_inside_the_layer_or_between_two() {
    let shed = || ServiceBuilder::new().load_shed().concurrency_limit(0);
    let inside = layer().layer(shed().service(axum_routes()));
    let between = layer().layer(shed().service(layer().layer(axum_routes())));
    for app in [Router::new().fallback_service(inside), Router::new().fallback_service(between)] {
        let reply = get(serve(app).await + "/items").await;
        assert_eq!(
            (summary(&reply).as_str(), reply.header("x-should-retry")),
            ("503 UNAVAILABLE", Some("true"))
        );
    }
}

#[tokio::test]
async fn a_rejection_is_read_through_every_compression() {
    let base = inside!(CompressionLayer::new());
    for encoding in ["gzip", "deflate", "br", "zstd"] {
        let request = client().post(format!("{base}/stock")).header("accept-encoding", encoding);
        let reply = send(request.json(&serde_json::json!({"qty": "x".repeat(300)}))).await;
        assert_eq!(summary(&reply), "400 INVALID_INPUT qty", "{encoding}");
    }
    let unknown = async || (StatusCode::BAD_REQUEST, [("content-encoding", "xz")], "secret");
    let base = serve(axum_routes().route("/xz", axum::routing::get(unknown)).layer(layer())).await;
    check("unknown compression", base, "compressed inside", async |base| {
        assert_eq!(summary(&get(format!("{base}/xz")).await), "400 INVALID_INPUT");
    })
    .await;
}

#[tokio::test]
async fn the_start_of_a_long_compressed_error_is_read() {
    let long = async || (StatusCode::CONFLICT, format!("It is taken.{}", " ".repeat(100_000)));
    let app = Router::new().fallback(long).layer(CompressionLayer::new()).layer(layer());
    let base = serve(app).await;
    for encoding in ["gzip", "deflate", "br", "zstd"] {
        let reply = send(client().get(&base).header("accept-encoding", encoding)).await;
        assert_eq!(reply.json()["error"]["message"], "It is taken.", "{encoding}");
    }
}

#[tokio::test]
async fn an_error_that_is_not_in_its_encoding_keeps_its_status() {
    let wrong = async |request: Request| {
        let encoding = request.headers()["accept-encoding"].clone();
        // It has the header of gzip, and then a block of a type that does not exist.
        (
            StatusCode::CONFLICT,
            [("content-encoding", encoding)],
            &b"\x1f\x8b\x08\0\0\0\0\0\0\0\x07secret"[..],
        )
    };
    let base = serve(Router::new().fallback(wrong).layer(layer())).await;
    for encoding in ["gzip", "deflate", "br", "zstd"] {
        let reply = send(client().get(&base).header("accept-encoding", encoding)).await;
        assert_eq!(summary(&reply), "409 CONFLICT", "{encoding}");
        assert!(!reply.body.contains("secret"), "{encoding}");
    }
}

#[tokio::test]
async fn each_order_on_actix_gives_envelopes_or_one_warning() {
    macro_rules! wrapped {
        ($inner:expr, $outer:expr) => {
            serve_actix!(|| actix_web::App::new().configure(actix_routes).wrap($inner).wrap($outer))
        };
    }
    let cors = actix_cors::Cors::permissive;
    check(
        "cors inside",
        wrapped!(actix_cors::Cors::permissive(), layer()),
        "CORS is inside",
        nothing,
    )
    .await;
    let base = serve_actix!(move || actix_web::App::new()
        .configure(actix_routes)
        .wrap(layer())
        .wrap(cors()));
    check("cors outside", base, "", panics_are_readable).await;
    check("compression inside", wrapped!(Compress::default(), layer()), "", nothing).await;
    check("compression outside", wrapped!(layer(), Compress::default()), "", nothing).await;
    check("logger inside", wrapped!(Logger::default(), layer()), "", nothing).await;

    let format = "%{x-request-id}o %r %s";
    let base = serve_actix!(move || {
        actix_web::App::new()
            .configure(actix_routes)
            .wrap(layer().timeout(SOON))
            .wrap(Logger::new(format))
    });
    check("logger outside", base, "", async |base| {
        for (path, status) in [("/panic", 500), ("/never", 504)] {
            let id = get(format!("{base}{path}")).await.request_id().to_owned();
            let line = format!("{id} GET {path} HTTP/1.1 {status}");
            // It is written when the body has been sent.
            let written = async {
                while logs::containing(&line).is_empty() {
                    tokio::time::sleep(Duration::from_millis(5)).await;
                }
            };
            tokio::time::timeout(Duration::from_secs(30), written).await.unwrap();
        }
    })
    .await;
}

#[tokio::test]
async fn on_actix_every_kind_of_route_answers_a_wrong_method_with_405() {
    use actix_web::web;
    #[actix_web::get("/macro")]
    async fn by_macro() -> &'static str {
        ""
    }
    let base = serve_actix!(|| {
        actix_web::App::new()
            .route("/route", web::get().to(async || ""))
            .service(web::scope("/scope").route("/route", web::get().to(async || "")))
            .service(web::resource("/resource").get(async || ""))
            .service(by_macro)
            .wrap(layer())
    });
    for path in ["route", "scope/route", "resource", "macro"] {
        let reply = send(client().delete(format!("{base}/{path}"))).await;
        assert_eq!(
            (summary(&reply).as_str(), reply.header("allow")),
            ("405 METHOD_NOT_ALLOWED", Some("GET")),
            "{path}"
        );
    }
}
