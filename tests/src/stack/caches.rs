//! Headers that a handler meant for its success do not leave with its error.

use actix_web::{App, Responder, web};
use api_envelope::{ApiError, Idempotency};
use axum::{Router, extract::Path, response::IntoResponse, routing::any};
use http::StatusCode;

use super::contract;
use crate::support::{client, get, send, serve, serve_actix};

#[derive(Debug, thiserror::Error, ApiError)]
enum Failure {
    #[error("The disk is full.")]
    #[api_error(internal)]
    Disk,
    #[error("No such report.")]
    #[api_error(status = 404)]
    ReportNotFound,
    #[error("The report was deleted.")]
    #[api_error(status = 410)]
    Deleted(#[api_error(header = "cache-control")] &'static str),
}

const OF_SUCCESS: [(&str, &str); 7] = [
    ("cache-control", "public, max-age=600"),
    ("cdn-cache-control", "max-age=600"),
    ("etag", "\"7\""),
    ("expires", "Fri, 01 Jan 2100 00:00:00 GMT"),
    ("last-modified", "Thu, 01 Jan 2026 00:00:00 GMT"),
    ("content-disposition", "attachment"),
    ("x-report", "7"),
];

fn report(how: &str) -> Result<&'static str, Failure> {
    match how {
        "disk" => Err(Failure::Disk),
        "missing" => Err(Failure::ReportNotFound),
        "deleted" => Err(Failure::Deleted("max-age=60")),
        _ => Ok("report"),
    }
}

#[tokio::test]
async fn an_error_has_its_own_headers_and_none_of_the_success() {
    let keys = || Idempotency::in_memory(|_| Some("me".into()));
    let spawned = async |Path(how): Path<String>| {
        tokio::spawn(async move { (OF_SUCCESS, report(&how)).into_response() }).await.unwrap()
    };
    let on_axum = Router::new()
        .route("/{how}", any(async |Path(how): Path<String>| (OF_SUCCESS, report(&how))))
        .route("/spawned/{how}", any(spawned));
    let on_axum = serve(on_axum.layer(keys()).layer(contract().layer())).await;
    let on_actix = serve_actix!(move || {
        let handler = async |how: web::Path<String>| {
            OF_SUCCESS.into_iter().fold(report(&how).customize(), |all, one| all.insert_header(one))
        };
        App::new().route("/{how}", web::to(handler)).wrap(keys()).wrap(contract().layer())
    });
    for base in [format!("{on_axum}/spawned"), on_axum, on_actix] {
        for (how, kept) in [
            ("fine", &OF_SUCCESS[..]),
            ("disk", &[("x-report", "7")]),
            ("missing", &[("x-report", "7")]),
            ("deleted", &[("cache-control", "max-age=60"), ("x-report", "7")]),
        ] {
            let url = format!("{base}/{how}");
            let keyed = || client().post(&url).header("idempotency-key", &url);
            for request in [client().get(&url), keyed(), keyed()] {
                let reply = send(request).await;
                let sent =
                    OF_SUCCESS.iter().filter_map(|(name, _)| Some((*name, reply.header(name)?)));
                assert_eq!(Vec::from_iter(sent), kept, "{url}");
            }
        }
    }
}

#[tokio::test]
async fn what_keeps_an_error_out_of_caches_stays() {
    let with =
        |value: &'static str| any(async move || ([("cache-control", value)], report("missing")));
    let bare = |status: StatusCode| any(async move || (status, [("cache-control", "max-age=60")]));
    let created = async || (StatusCode::CREATED, [("location", "/7")], report("disk"));
    let app = Router::new()
        .route("/never", with("no-store"))
        .route("/private", with("Private, Max-Age=600, stale-if-error=9"))
        .route("/stale", with("max-age=0, must-revalidate"))
        .route("/bare/500", bare(StatusCode::INTERNAL_SERVER_ERROR))
        .route("/bare/404", bare(StatusCode::NOT_FOUND))
        .route("/created", any(created))
        .route(
            "/packed",
            any(async || ([("content-encoding", "gzip"), ("content-length", "9")], report("disk"))),
        );
    let base = serve(app.layer(contract().layer())).await;
    for (path, kept) in [
        ("never", Some("no-store")),
        ("private", Some("Private")),
        ("stale", Some("max-age=0, must-revalidate")),
        ("bare/500", None),
        ("bare/404", Some("max-age=60")),
    ] {
        assert_eq!(get(format!("{base}/{path}")).await.header("cache-control"), kept, "{path}");
    }
    assert_eq!(get(format!("{base}/created")).await.header("location"), None);
    let packed = get(format!("{base}/packed")).await;
    assert_eq!(
        (packed.header("content-encoding"), &packed.json()["error"]["code"]),
        (None, &"INTERNAL".into())
    );
}
