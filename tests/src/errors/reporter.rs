//! Errors that happen after the response has begun.

use std::{convert::Infallible, time::Duration};

use api_envelope::{
    Builtin, BuiltinError, Contract, ErrorEvent, Idempotency, Reporter, RequestId, Style,
};
use axum::{Router, routing};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use serde_json::{Value, json};
use tower::{Layer, service_fn};

use super::{AppError, Seen, bilingual, disk};
use crate::support::{client, get, logs, send, serve, serve_actix};

/// A line of data, and then an error, long after the handler has returned.
fn lines(reporter: Reporter) -> impl Stream<Item = Result<Bytes, Infallible>> {
    let late = stream::once(async move {
        tokio::time::sleep(Duration::from_millis(5)).await;
        json!(reporter.envelope(&AppError::from(disk::<()>().unwrap_err()))).to_string()
    });
    stream::iter(["first\n".to_owned()]).chain(late).map(|line| Ok(line.into()))
}

fn show(event: &ErrorEvent) -> String {
    let (id, method, path) = (event.request_id(), event.method(), event.path());
    let (code, cause, file) = (event.code(), event.cause(), event.location().map(|it| it.file()));
    format!("{id} {method} {path} {:?} {code} {cause:?} {file:?}", event.route())
}

#[tokio::test]
async fn a_stream_ends_with_an_envelope_that_is_logged_and_seen_by_the_hook() {
    let seen = Seen::default();
    let layer = seen.watch(bilingual(Style::Problem).layer(), show);
    let on_axum = Router::new()
        .route("/extracted/{id}", routing::get(async |it| axum::body::Body::from_stream(lines(it))))
        .route(
            "/current/{id}",
            routing::get(async || axum::body::Body::from_stream(lines(Reporter::current()))),
        );
    let on_tower = layer.layer(service_fn(async |request: axum::extract::Request| {
        let reporter = match request.uri().path() {
            "/current/1" => Reporter::current(),
            _ => request.extensions().get::<Reporter>().unwrap().clone(),
        };
        Ok::<_, Infallible>(http::Response::new(axum::body::Body::from_stream(lines(reporter))))
    }));
    let bases = [
        (serve(on_axum.layer(layer.clone())).await, true),
        (serve(Router::new().fallback_service(on_tower)).await, false),
        (
            serve_actix!(move || {
                use actix_web::{HttpResponse, web::to};
                fn respond(reporter: Reporter) -> HttpResponse {
                    HttpResponse::Ok().streaming(lines(reporter))
                }
                actix_web::App::new()
                    .route("/extracted/{id}", to(async |it| respond(it)))
                    .route("/current/{id}", to(async || respond(Reporter::current())))
                    .wrap(layer.clone())
            }),
            true,
        ),
    ];
    for (base, has_router) in bases {
        for way in ["extracted", "current"] {
            let request = client().get(format!("{base}/{way}/1")).header("accept-language", "de");
            let reply = send(request).await;
            let (id, last) = (reply.request_id(), reply.body.strip_prefix("first\n").unwrap());
            assert_eq!(reply.status, 200);
            assert_eq!(
                last.parse::<Value>().unwrap(),
                json!({
                    "type": "about:blank", "title": "Internal Server Error", "status": 500,
                    "detail": "An internal error occurred.", "code": "INTERNAL_SERVER_ERROR", "request_id": id,
                })
            );
            let [line] = &reply.logs()[..] else { panic!("{:?}", reply.logs()) };
            assert!(line.starts_with("ERROR") && line.contains("cause=\"no room on /var/secret\""));
            let route = has_router.then(|| format!("/{way}/{{id}}"));
            let rest = format!(
                "INTERNAL_SERVER_ERROR Some(\"no room on /var/secret\") Some({:?})",
                file!()
            );
            assert_eq!(seen.take(), [format!("{id} GET /{way}/1 {route:?} {rest}")]);
        }
    }
}

/// Serves a route that hands its reporter out, and gives that with the id of the request.
async fn reporter_of(wrap: impl FnOnce(Router) -> Router, language: &str) -> (Reporter, String) {
    let (give, mut take) = tokio::sync::mpsc::unbounded_channel();
    let handler = async move |reporter: Reporter, id: RequestId| {
        give.send(reporter).unwrap();
        id.to_string()
    };
    let base = serve(wrap(Router::new().route("/", routing::post(handler)))).await;
    let request = client().post(base).header("idempotency-key", "k");
    let id = send(request.header("accept-language", language)).await.body;
    (take.recv().await.unwrap(), id)
}

#[tokio::test]
async fn it_outlives_its_request_and_knows_its_language() {
    let keys = Idempotency::in_memory(|_| Some(String::new()));
    let wrap = |app: Router| app.layer(keys).layer(bilingual(Style::Nested).layer());
    let (reporter, id) = reporter_of(wrap, "de").await;
    assert!(reporter.contract().catalog().get("TITLE_TAKEN").is_some());
    let on_a_thread = std::thread::spawn(move || {
        serde_json::to_string(&reporter.envelope(&AppError::NoteNotFound { id: 7 })).unwrap()
    });
    assert_eq!(
        on_a_thread.join().unwrap().replace(&id, "ID"),
        r#"{"error":{"code":"NOTE_NOT_FOUND","message":"Keine Notiz 7.","request_id":"ID","details":{"id":7}}}"#
    );
    assert!(logs::all_containing(&id)[0].starts_with("DEBUG"));
}

#[tokio::test]
async fn report_reaches_the_hooks_of_each_layer_and_no_translator() {
    let seen = Seen::default();
    let translated = seen.clone();
    let inner = Contract::new(Style::Typed).languages(["en"], move |_, _| {
        translated.add("translated".to_owned());
        None
    });
    let inner = inner.layer().on_error(|_| panic!("a broken hook"));
    let inner = seen.watch(inner, |event| format!("inner {}", event.code()));
    let outer = seen.watch(Contract::default().layer(), |event| format!("outer {}", event.code()));
    let (reporter, id) = reporter_of(|app| app.layer(inner).layer(outer), "en").await;

    reporter.report(&BuiltinError::new(Builtin::Upstream).with_source("no route to host"));
    assert_eq!(seen.take(), ["inner bad_gateway", "outer bad_gateway"]);
    let lines = logs::containing(&id);
    assert!(lines.len() == 2 && lines[0].contains("no route to host"), "{lines:?}");
    assert!(lines[1].contains("a broken hook"));
}

#[tokio::test]
async fn what_a_hook_reports_is_only_logged() {
    let layer = Contract::default().layer().on_error(|_| {
        Reporter::current()
            .report(&BuiltinError::new(Builtin::Upstream).with_source("the tracker is down"));
    });
    let base = serve(Router::new().layer(layer)).await;
    for _ in 0..2 {
        let lines = get(&base).await.logs();
        assert!(lines.len() == 1 && lines[0].contains("the tracker is down"), "{lines:?}");
    }
}

#[tokio::test]
async fn with_no_layer_it_has_the_default_contract_and_the_id_of_the_request() {
    let (reporter, id) = reporter_of(|app| app, "de").await;
    assert_eq!(json!(reporter.envelope(&AppError::TitleTaken))["error"]["request_id"], id);

    let handler = async |reporter: Reporter, id: RequestId| {
        (json!(reporter.envelope(&AppError::TitleTaken))["error"]["request_id"] == id.as_str())
            .to_string()
    };
    let base = serve_actix!(move || actix_web::App::new().route("/", actix_web::web::to(handler)));
    assert_eq!(get(base).await.body, "true");

    for _ in 0..2 {
        assert_eq!(
            json!(Reporter::current().envelope(&AppError::TitleTaken))["error"]["code"],
            "TITLE_TAKEN"
        );
    }
    assert_eq!(logs::containing("`Reporter::current` was called where no").len(), 1);
}
