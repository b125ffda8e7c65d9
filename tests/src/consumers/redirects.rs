//! A write that is redirected is a success only if the write itself was repeated.

use api_envelope::client::{CallError, RetryPolicy};
use axum::{Router, body::Bytes, extract::Path, response::IntoResponse, routing};
use http::{Method, StatusCode};
use reqwest::{Body, RequestBuilder};

use crate::support::{client, serve};

/// `/302/307/end` redirects twice. `/end` answers with its method, and `/self` redirects a POST to itself.
async fn chains() -> String {
    let step = async |method: Method, Path(path): Path<String>, _: Bytes| match path.split_once('/')
    {
        Some((status, rest)) => (
            status.parse::<StatusCode>().unwrap(),
            [("location", format!("/{rest}?token=hunter2"))],
        )
            .into_response(),
        None if path == "self" && method == Method::POST => {
            (StatusCode::FOUND, [("location", "/self")]).into_response()
        }
        None if path == "made" => {
            (StatusCode::CREATED, axum::Json(method.as_str())).into_response()
        }
        None => axum::Json(method.as_str()).into_response(),
    };
    serve(Router::new().route("/{*path}", routing::any(step))).await
}

async fn send(request: RequestBuilder) -> Result<String, String> {
    RetryPolicy::new().send(request).await.map_err(|error: CallError| error.to_string())
}

#[tokio::test]
async fn a_post_that_becomes_a_get_is_an_error() {
    let base = chains().await;
    let stream = || Body::wrap_stream(futures_util::stream::iter([std::io::Result::Ok("{}")]));
    let large = || vec![b' '; 1 << 20].into();
    for path in ["301/end", "302/end", "303/end", "302/307/end"] {
        for body in ["{}".into(), "".into(), stream(), large()] {
            let error = send(client().post(format!("{base}/{path}")).body(body)).await.unwrap_err();
            assert!(error.contains(&format!("redirected to {base}/end,")), "{path}: {error}");
        }
    }
    for path in ["307/302/end", "self", "307/self"] {
        let error = send(client().post(format!("{base}/{path}")).body("{}")).await.unwrap_err();
        assert!(error.contains("with a GET") && !error.contains("hunter2"), "{path}: {error}");
    }
}

#[tokio::test]
async fn a_request_that_keeps_its_method_is_a_success() {
    let base = chains().await;
    for (method, path, body) in [
        (Method::POST, "end#part", "{}"),
        (Method::POST, "end", ""),
        (Method::POST, "307/end", "{}"),
        (Method::POST, "308/307/end", "{}"),
        (Method::POST, "307/end", &" ".repeat(1 << 20)),
        (Method::POST, "308/made", ""),
        (Method::PUT, "302/end", "{}"),
        (Method::GET, "302/end", ""),
    ] {
        let request =
            client().request(method.clone(), format!("{base}/{path}")).body(body.to_owned());
        assert_eq!(send(request).await, Ok(method.to_string()), "{path}");
    }
    let staying = reqwest::Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
    let staying = staying.build().unwrap();
    assert_eq!(send(staying.post(format!("{base}/end")).body("{}")).await.unwrap(), "POST");
    assert!(
        send(staying.post(format!("{base}/303/end")).body("{}"))
            .await
            .unwrap_err()
            .starts_with("303")
    );
}
