//! A multipart upload over the limit is a 413, whatever its handler makes of the failed read.

use actix_web::{App, web};
use api_envelope::Idempotency;
use axum::{
    Router,
    extract::{Multipart, Path},
    response::{IntoResponse, Response},
    routing::post,
};
use futures_util::StreamExt;
use http::StatusCode;

use super::{Failure, contract};
use crate::support::{client, send, serve, serve_actix};

const LIMIT: usize = 10_000;

fn failure(how: &str, error: impl std::fmt::Display) -> Result<&'static str, Failure> {
    match how {
        "internal" => Err(Failure::Other(anyhow::anyhow!("{error}"))),
        "panic" => panic!("{error}"),
        _ => Ok("stored"),
    }
}

async fn on_axum(Path(how): Path<String>, mut form: Multipart) -> Response {
    let read = async {
        while let Some(field) = form.next_field().await? {
            field.bytes().await?;
        }
        Ok::<_, axum::extract::multipart::MultipartError>(())
    };
    match (read.await, &*how) {
        (Ok(()), _) => "stored".into_response(),
        (Err(error), "pass") => error.into_response(),
        (Err(_), "blame") => StatusCode::BAD_REQUEST.into_response(),
        (Err(error), how) => failure(how, error).into_response(),
    }
}

async fn on_actix(
    how: web::Path<String>,
    mut body: web::Payload,
) -> actix_web::Result<&'static str> {
    while let Some(chunk) = body.next().await {
        match (chunk, how.as_str()) {
            (Ok(_), _) => {}
            (Err(error), "pass") => return Err(error.into()),
            (Err(error), "blame") => return Err(actix_web::error::ErrorBadRequest(error)),
            (Err(error), how) => return Ok(failure(how, error)?),
        }
    }
    Ok("stored")
}

#[tokio::test]
async fn an_upload_over_the_limit_is_a_413() {
    let keys = || Idempotency::in_memory(|_| Some("me".into()));
    let (plain, limited) = (|| contract().layer(), || contract().layer().max_request_bytes(LIMIT));
    let routes = || Router::new().route("/{how}", post(on_axum)).layer(keys());
    let bases = [
        serve(routes().layer(limited())).await,
        serve(routes().layer(plain()).layer(limited())).await,
        serve(routes().layer(limited()).layer(plain().max_request_bytes(100 * LIMIT))).await,
        serve_actix!(move || App::new()
            .route("/{how}", web::post().to(on_actix))
            .wrap(keys())
            .wrap(limited())),
    ];
    for (at, base) in bases.iter().enumerate() {
        for how in ["pass", "blame", "internal", "panic", "ignore"] {
            for (size, status) in [(LIMIT / 2, 200), (2 * LIMIT, 413)] {
                for (is_chunked, is_keyed) in [(false, false), (true, false), (true, true)] {
                    let head = "--b\r\ncontent-disposition: form-data; name=\"file\"\r\n\r\n";
                    let parts = [head.to_owned(), "x".repeat(size), "\r\n--b--\r\n".to_owned()];
                    let body = match is_chunked {
                        true => reqwest::Body::wrap_stream(futures_util::stream::iter(
                            parts.map(Ok::<_, String>),
                        )),
                        false => parts.concat().into(),
                    };
                    let mut request = client().post(format!("{base}/{how}")).body(body);
                    if is_keyed {
                        request = request.header("idempotency-key", format!("{how}-{size}"));
                    }
                    let reply =
                        send(request.header("content-type", "multipart/form-data; boundary=b"))
                            .await;
                    assert_eq!(reply.status, status, "server {at}, {how}, {is_chunked}: {reply:?}");
                }
            }
        }
    }
}
