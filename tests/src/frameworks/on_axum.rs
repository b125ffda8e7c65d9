use api_envelope::{
    ContractLayer, RequestId, Success, Verbatim,
    axum::{Json, Path, Query, Valid},
};
use axum::{
    Router,
    body::Body,
    extract::Request,
    http::StatusCode,
    middleware::{Next, from_fn},
    response::{IntoResponse, Response},
    routing::{get, post},
};
use futures_util::StreamExt;

use super::{AppNotFound, Line, Order, events, items, never};

async fn gate(request: Request, next: Next) -> Response {
    if request.uri().path() == "/gated" {
        StatusCode::FORBIDDEN.into_response()
    } else {
        next.run(request).await
    }
}

/// Answers the way that the query says: `status`, `body`, and headers by name.
async fn foreign(Query(parts): Query<Vec<(String, String)>>) -> Response {
    let (mut response, mut body) = (Response::builder(), String::new());
    for (name, value) in parts {
        match name.as_str() {
            "status" => response = response.status(value.as_str()),
            "body" => body = value,
            _ => response = response.header(name, value),
        }
    }
    response.body(body.into()).unwrap()
}

async fn upgrade(request: Request) -> impl IntoResponse {
    tokio::spawn(async {
        let io = hyper_util::rt::TokioIo::new(hyper::upgrade::on(request).await.unwrap());
        let (mut read, mut write) = tokio::io::split(io);
        tokio::io::copy(&mut read, &mut write).await
    });
    (StatusCode::SWITCHING_PROTOCOLS, [("connection", "upgrade"), ("upgrade", "websocket")])
}

async fn drain(body: Body) -> StatusCode {
    let is_whole = body.into_data_stream().all(async |chunk| chunk.is_ok()).await;
    if is_whole { StatusCode::NO_CONTENT } else { StatusCode::BAD_REQUEST }
}

fn routes() -> Router {
    Router::new()
        .route("/error", get(async || AppNotFound))
        .route(
            "/spawned",
            get(async || tokio::spawn(async { AppNotFound.into_response() }).await.unwrap()),
        )
        .route("/panic", get(async || -> () { panic!("at /etc/secret") }))
        .route("/never", get(never))
        .route("/items", get(items))
        .route(
            "/id",
            get(async |id: RequestId| {
                tracing::info!("in the handler");
                Success(id)
            }),
        )
        .route("/json", post(async |Json(order): Json<Order>| Json(order.lines)))
        .route(
            "/valid",
            post(async |_: Valid<Json<Order>>| "valid").get(async |_: Valid<Query<Line>>| "valid"),
        )
        .route("/query", get(async |Query(line): Query<Line>| Json(line)))
        .route("/path/{name}/{qty}", get(async |Path(both): Path<(String, u8)>| Json(both)))
        .route("/one/{qty}", get(async |Path(one): Path<u8>| Json(one)))
        .route("/named/{qty}", get(async |Path(line): Path<Line>| Json(line)))
        .route("/misnamed/{id}", get(async |Path(line): Path<Line>| Json(line)))
        .route("/miscounted/{a}/{b}", get(async |Path(one): Path<u8>| Json(one)))
        .route(
            "/stock",
            post(async |_: axum::Json<Line>| "").get(async |_: axum::extract::Query<Line>| ""),
        )
        .route("/stock/{qty}", get(async |_: axum::extract::Path<u8>| ""))
        .route("/foreign", get(foreign))
        .route("/own", get(async || (StatusCode::NOT_FOUND, Verbatim, "<h1>Lost</h1>")))
        .route("/events", get(async || Body::from_stream(events())))
        .route("/endless", get(async || (StatusCode::BAD_GATEWAY, Body::from_stream(events()))))
        .route("/upgrade", get(upgrade))
        .route("/drain", post(drain))
}

pub async fn start(outer: ContractLayer, inner: ContractLayer) -> String {
    crate::support::serve(
        routes().nest("/inner", routes().layer(inner)).layer(from_fn(gate)).layer(outer),
    )
    .await
}

#[tokio::test]
async fn json_and_path_can_be_optional() {
    use crate::support::{client, send, serve};
    let handler =
        post(async |id: Option<Path<u8>>, body: Option<Json<u8>>| format!("{id:?} {body:?}"));
    let base = serve(Router::new().route("/", handler.clone()).route("/{id}", handler)).await;
    assert_eq!(send(client().post(&base)).await.body, "None None");
    assert_eq!(
        send(client().post(format!("{base}/1")).json(&2)).await.body,
        "Some(Path(1)) Some(Json(2))"
    );
    assert_eq!(send(client().post(&base).json("x")).await.status, 400);
}
