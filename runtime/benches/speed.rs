//! The hot paths, each beside what a team would write by hand.

mod support;

use std::{convert::Infallible, future::ready, hint::black_box, process::ExitCode, time::Duration};

use api_envelope::{
    __private::{SortField, cursor_round_trip},
    ApiError, Contract, CursorKeys, PageKey, PageRequest, RequestId, Style,
};
use axum::{
    body::{Body, to_bytes},
    http::{HeaderMap, HeaderName, HeaderValue, Request, StatusCode, request::Parts},
    response::{IntoResponse, Response},
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use chrono::{DateTime, Utc};
use serde::Serialize;
use support::{Goal, batch, compare, now};
use tower::{ServiceBuilder, ServiceExt, service_fn};
use tower_http::{
    catch_panic::CatchPanicLayer,
    request_id::{MakeRequestUuid, PropagateRequestIdLayer, SetRequestIdLayer},
};

const CALLS: u32 = 20_000;

#[derive(Debug, thiserror::Error, ApiError)]
#[error("App {id} was not found.")]
#[api_error(status = 404)]
struct AppNotFound {
    #[api_error(detail)]
    id: u64,
}

fn by_hand(error: &AppNotFound, request_id: &HeaderValue) -> Response {
    #[derive(Serialize)]
    struct Envelope<'a> {
        error: Inner<'a>,
    }
    #[derive(Serialize)]
    struct Inner<'a> {
        code: &'static str,
        message: String,
        request_id: &'a str,
        details: Details,
    }
    #[derive(Serialize)]
    struct Details {
        id: u64,
    }
    const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
    const SHOULD_RETRY: HeaderName = HeaderName::from_static("x-should-retry");
    let inner = Inner {
        code: "APP_NOT_FOUND",
        message: error.to_string(),
        request_id: request_id.to_str().unwrap_or_default(),
        details: Details { id: error.id },
    };
    let headers = [
        (REQUEST_ID, request_id.clone()),
        (SHOULD_RETRY, const { HeaderValue::from_static("false") }),
    ];
    (StatusCode::NOT_FOUND, headers, axum::Json(Envelope { error: inner })).into_response()
}

fn whole(response: Response) -> (StatusCode, HeaderMap, String) {
    let (head, body) = response.into_parts();
    let body = now(to_bytes(body, usize::MAX)).expect("the body is in memory");
    (head.status, head.headers, String::from_utf8_lossy(&body).into_owned())
}

fn an_error() -> bool {
    let (contract, id) = (Contract::default(), RequestId::new());
    let header = HeaderValue::from_str(id.as_str()).expect("an id is a header value");
    let error = |call: u32| black_box(AppNotFound { id: 100_000 + u64::from(call) });
    let ours = |call: u32| contract.response(&error(call), &id).map(Body::from);
    let peer = |call: u32| by_hand(&error(call), &header);
    assert_eq!(whole(ours(0)), whole(peer(0)));
    compare(
        "A 404, to a whole response",
        Goal::target(0.5).regression_bound(0.6),
        || batch(CALLS, ours),
        || batch(CALLS, peer),
    )
}

fn a_template() -> bool {
    const SAME: Style = api_envelope::style!("same", {
        "error": { "code": code, "message": message, "request_id": request_id, "details"?: details },
    });
    let ([template, stock], id) = ([SAME, Style::Nested].map(Contract::new), RequestId::new());
    let error = |call: u32| black_box(AppNotFound { id: 100_000 + u64::from(call) });
    let ours = |call: u32| template.response(&error(call), &id).map(Body::from);
    let peer = |call: u32| stock.response(&error(call), &id).map(Body::from);
    assert_eq!(whole(ours(0)), whole(peer(0)));
    compare(
        "That 404 from a template",
        Goal::target(1.1),
        || batch(CALLS, ours),
        || batch(CALLS, peer),
    )
}

/// A request through our layer to the first handler, and through tower-http's to the second.
fn through_layers(
    name: &str,
    goal: Goal,
    ours: impl Fn(Request<Body>) -> Response + Copy,
    peer: impl Fn(Request<Body>) -> Response + Copy,
) -> bool {
    let ours = ServiceBuilder::new()
        .layer(Contract::default().layer())
        .service_fn(move |request: Request<Body>| ready(Ok::<_, Infallible>(ours(request))));
    let peer = ServiceBuilder::new()
        .layer(SetRequestIdLayer::x_request_id(MakeRequestUuid))
        .layer(PropagateRequestIdLayer::x_request_id())
        .layer(CatchPanicLayer::new())
        .service_fn(move |request: Request<Body>| ready(Ok::<_, Infallible>(peer(request))));
    // As in axum's router, the service is cloned for each request and its body is boxed.
    let ours = |_: u32| now(ours.clone().oneshot(Request::default())).into_response();
    let peer = |_: u32| now(peer.clone().oneshot(Request::default())).into_response();

    let without_id = |response: Response| {
        let (status, mut headers, body) = whole(response);
        let id = headers.remove("x-request-id").expect("each response has an id");
        (status, headers, body.replace(id.to_str().expect("an id is ASCII"), ""))
    };
    assert_eq!(without_id(ours(0)), without_id(peer(0)));
    compare(name, goal, || batch(CALLS, ours), || batch(CALLS, peer))
}

fn a_success_through_the_layer() -> bool {
    let handler = |_: Request<Body>| Response::new(Body::from("ok"));
    through_layers("A success through the layer", Goal::target(0.6), handler, handler)
}

fn an_error_through_the_layer() -> bool {
    let error = || black_box(AppNotFound { id: 100_000 });
    through_layers(
        "The 404, from a handler through the layer",
        Goal::NONE,
        |_| error().into_response(),
        |request| by_hand(&error(), &request.headers()["x-request-id"]),
    )
}

const SORT: &[SortField] = &[
    SortField { field: "created_at", column: "created_at", descending: true, nulls_last: None },
    SortField { field: "id", column: "id", descending: true, nulls_last: None },
];

/// A request for `/apps`, as it is behind the layer of `contract`.
fn page_request<Key>(contract: &Contract) -> PageRequest<Key> {
    let mut seen: Option<Parts> = None;
    let handler = service_fn(|request: Request<Body>| {
        seen = Some(request.into_parts().0);
        ready(Ok::<_, Infallible>(Response::new(Body::empty())))
    });
    let request = Request::get("/apps").body(Body::empty()).expect("the request is valid");
    let Ok(_) =
        now(ServiceBuilder::new().layer(contract.layer()).service(handler).oneshot(request));
    PageRequest::from_parts(&seen.expect("the handler ran")).expect("the query is empty")
}

fn a_cursor<Key: PageKey>(name: &str, goal: Goal, contract: &Contract, key: Key) -> bool {
    let page = page_request(contract);
    let ours = |_: u32| cursor_round_trip(&page, SORT, black_box(&key));
    let peer = |_: u32| {
        let cursor = URL_SAFE_NO_PAD.encode(serde_json::to_vec(black_box(&key)).ok()?);
        serde_json::from_slice::<Key>(&URL_SAFE_NO_PAD.decode(black_box(cursor)).ok()?).ok()
    };
    assert!(ours(0).as_ref() == Some(&key) && peer(0).as_ref() == Some(&key));
    compare(name, goal, || batch(CALLS, ours), || batch(CALLS, peer))
}

fn main() -> ExitCode {
    let time: DateTime<Utc> = DateTime::UNIX_EPOCH + Duration::from_micros(1_800_000_000_123_456);
    let plain = Contract::default();
    let sealed =
        Contract::default().cursor_keys(CursorKeys::new([7; 32]).expect("32 bytes are enough"));
    support::heading();
    let held = [
        an_error(),
        a_template(),
        a_success_through_the_layer(),
        an_error_through_the_layer(),
        a_cursor(
            "A cursor of a timestamp and an id",
            Goal::target(1.0),
            &plain,
            (time, 9_000_001_i64),
        ),
        a_cursor(
            "A cursor of two integers",
            Goal::target(1.0).regression_bound(1.15),
            &plain,
            (time.timestamp_micros(), 9_000_001_i64),
        ),
        a_cursor("The first cursor, sealed", Goal::NONE, &sealed, (time, 9_000_001_i64)),
    ];
    if held.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
