//! What whoever is on call reads.

use std::backtrace::Backtrace;

use api_envelope::{ApiError, Style};
use tower_http::trace::TraceLayer;

use super::{Failure, actix_routes, axum_routes, contract};
use crate::support::{
    client, get, logs,
    process::{ignored_test, output},
    reply, send, serve, serve_actix,
};

async fn both() -> [String; 2] {
    let on_actix =
        serve_actix!(|| actix_web::App::new().configure(actix_routes).wrap(contract().layer()));
    [serve(axum_routes().layer(contract().layer())).await, on_actix]
}

#[tokio::test]
async fn a_line_has_the_method_and_the_route_and_never_the_query() {
    for base in both().await {
        for (path, line) in [
            ("/apps/7", r#"DEBUG method="GET" route="/apps/{id}" code="APP_NOT_FOUND" status=404"#),
            ("/nowhere", r#"DEBUG method="GET" path="/nowhere" code="NOT_FOUND" status=404"#),
            ("/items", r#"DEBUG method="GET" route="/items" code="INVALID_INPUT" status=400"#),
            (
                "/panic",
                r#"ERROR method="GET" route="/panic" code="INTERNAL" status=500 cause="An internal error occurred.: panic: a bug""#,
            ),
        ] {
            let id = get(format!("{base}{path}?limit=secret")).await.request_id().to_owned();
            let ours = format!(
                r#" api{{request_id="{id}"}}: api_envelope: request failed request_id="{id}""#
            );
            let lines: Vec<String> =
                logs::all_containing(&id).iter().map(|it| it.trim().replace(&ours, "")).collect();
            assert_eq!(lines, [line]);
        }
    }
}

#[tokio::test]
async fn the_span_has_the_trace_id_of_a_valid_traceparent() {
    const TRACE: &str = "0af7651916cd43dd8448eb211c80319c";
    for base in both().await {
        for (traceparent, is_valid) in [
            (format!("00-{TRACE}-b7ad6b7169203331-01"), true),
            (format!("01-{TRACE}-b7ad6b7169203331-00-more"), true),
            (format!("00-{TRACE}-b7ad6b7169203331-01-more"), false),
            (format!("ff-{TRACE}-b7ad6b7169203331-01"), false),
            (format!("00-{TRACE}-0000000000000000-01"), false),
            (format!("00-{}-b7ad6b7169203331-01", "0".repeat(32)), false),
            (format!("00-{}-b7ad6b7169203331-01", TRACE.to_uppercase()), false),
            (TRACE.to_owned(), false),
        ] {
            let reply =
                send(client().get(format!("{base}/panic")).header("traceparent", &traceparent))
                    .await;
            assert_eq!(reply.logs()[0].contains("trace_id"), is_valid, "{traceparent}");
            assert_eq!(reply.logs()[0].contains(&format!("trace_id=\"{TRACE}\"}}")), is_valid);
        }
    }
}

#[tokio::test]
async fn the_span_repeats_nothing_of_a_trace_layers() {
    let base =
        serve(axum_routes().layer(contract().layer()).layer(TraceLayer::new_for_http())).await;
    let reply = get(base + "/panic").await;
    let spans = format!(
        "ERROR request{{method=GET uri=/panic version=HTTP/1.1}}:api{{request_id=\"{}\"}}:",
        reply.request_id()
    );
    assert!(reply.logs()[0].starts_with(&spans), "{:?}", reply.logs());
}

#[derive(Debug, ApiError)]
#[api_error(standalone, internal, message = "broken")]
struct Traced(#[allow(dead_code)] Backtrace);

#[inline(never)]
fn raised_here() -> Traced {
    Traced(Backtrace::force_capture())
}

#[test]
fn a_5xx_has_the_backtrace_that_it_captured() {
    let traced = reply(Style::Nested, &raised_here());
    assert!(traced.logs()[0].split_once("backtrace=").unwrap().1.contains("raised_here"));
    assert!(!traced.body.contains("raised_here"));
    assert!(!reply(Style::Nested, &Traced(Backtrace::disabled())).logs()[0].contains("backtrace="));
}

#[test]
#[ignore = "needs RUST_LIB_BACKTRACE, which the next test sets"]
fn anyhow_with_backtraces_on() {
    println!("{}", reply(Style::Nested, &Failure::Other(anyhow::anyhow!("broken"))).logs()[0]);
}

#[tokio::test]
async fn so_has_one_that_holds_an_anyhow_error() {
    let name = "stack::logs::anyhow_with_backtraces_on";
    let printed = output(ignored_test(name, "export RUST_LIB_BACKTRACE=1")).await;
    assert!(
        printed.split_once("backtrace=").unwrap().1.contains("logs::anyhow_with_backtraces_on")
    );
}
