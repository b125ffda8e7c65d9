//! What a page of another origin can read, in the manual's stack.

use std::{os::unix::fs::MetadataExt, process::Command, time::Duration};

use actix_web::{App, middleware, web};
use api_envelope::{ContractLayer, RateLimit};
use axum::{Router, response::Html, routing::get};
use tower_http::{compression::CompressionLayer, cors, trace::TraceLayer};

use super::{SOON, actix_routes, axum_routes, contract};
use crate::support::{
    process::{output, script},
    serve, serve_actix,
};

fn layer() -> ContractLayer {
    contract().layer().timeout(SOON).max_request_bytes(100)
}

fn limiter() -> RateLimit {
    RateLimit::in_memory(|_| Some("all".into())).tier(1, Duration::from_secs(600))
}

async fn seen_by_chromium(api: &str) -> Vec<String> {
    let page = std::fs::read_to_string(script("browser.html")).unwrap();
    let site = serve(Router::new().fallback(get(Html(page)))).await;
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--no-proxy-server",
    ]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    // It does not start as root with its sandbox.
    chromium.args((profile.path().metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    chromium.arg(format!("--user-data-dir={}", profile.path().display()));
    chromium.arg("--dump-dom").arg(format!("{site}/?api={api}"));
    let dom = output(chromium).await;
    let text = dom.split_once("<pre id=\"seen\">").unwrap().1.split_once("</pre>").unwrap().0;
    text.lines().map(str::to_owned).collect()
}

#[tokio::test]
async fn a_browser_reads_every_error_and_a_pages_link() {
    let cors = cors::CorsLayer::new().allow_origin(cors::Any).allow_headers(cors::Any);
    let on_axum = axum_routes()
        .route("/limited", get("0").layer(limiter()))
        .layer(layer())
        .layer(cors.expose_headers(contract().exposed_headers()))
        .layer(CompressionLayer::new())
        .layer(TraceLayer::new_for_http());
    let on_actix = serve_actix!(|| {
        let exposed = contract().exposed_headers();
        let cors =
            actix_cors::Cors::default().allow_any_origin().allow_any_method().allow_any_header();
        App::new()
            .configure(actix_routes)
            .service(web::resource("/limited").get(async || "0").wrap(limiter()))
            .wrap(layer())
            .wrap(cors.expose_headers(exposed.iter().map(|name| name.as_str())))
            .wrap(middleware::Compress::default())
            .wrap(middleware::Logger::default())
    });
    for api in [serve(on_axum).await, on_actix] {
        assert_eq!(
            seen_by_chromium(&api).await,
            [
                "404 APP_NOT_FOUND req_",
                "413 PAYLOAD_TOO_LARGE req_",
                "200 req_",
                "429 RATE_LIMITED req_ retry-after",
                "500 INTERNAL req_",
                "504 TIMEOUT req_",
                "200 req_ next",
            ]
        );
    }
}

#[test]
fn the_exposed_headers_include_those_of_the_errors() {
    let names: Vec<String> = contract().exposed_headers().iter().map(ToString::to_string).collect();
    assert_eq!(
        names.join(" "),
        "allow idempotent-replayed link ratelimit ratelimit-policy retry-after www-authenticate x-error-code x-locked-by x-ratelimit-limit x-ratelimit-remaining x-ratelimit-reset x-request-id x-retry-class x-should-retry"
    );
    assert_eq!(
        crate::support::reply(Default::default(), &super::Failure::Locked("ci"))
            .header("x-locked-by"),
        Some("ci")
    );
}

#[tokio::test]
async fn on_actix_cors_also_reaches_an_error_of_other_middleware() {
    let base = serve_actix!(|| {
        App::new()
            .wrap_fn(|_, _| async {
                Err::<actix_web::dev::ServiceResponse, _>(actix_web::error::ErrorUnauthorized(""))
            })
            .wrap(layer())
            .wrap(actix_cors::Cors::permissive())
    });
    let reply =
        crate::support::send(crate::support::client().get(base).header("origin", "http://a.test"))
            .await;
    assert_eq!(
        (reply.status, reply.header("access-control-allow-origin")),
        (401, Some("http://a.test"))
    );
}
