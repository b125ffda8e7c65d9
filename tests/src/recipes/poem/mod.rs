mod code {
    include!("code.rs");
    include!("usage.rs");
}

use std::sync::{Arc, Mutex};

use api_envelope::{ApiError, Contract, RequestId, Style};
use poem::{
    Endpoint, Route, handler,
    listener::{Acceptor, Listener, TcpListener},
    post,
    web::{Data, Path},
};

use crate::support::{client, get, logs, send};

async fn serve(app: impl Endpoint + 'static) -> String {
    logs::start();
    let acceptor = TcpListener::bind("127.0.0.1:0").into_acceptor().await.unwrap();
    let base = format!("http://{}", acceptor.local_addr()[0].as_socket_addr().unwrap());
    tokio::spawn(poem::Server::new_with_acceptor(acceptor).run(app));
    base
}

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("Slow down.")]
    #[api_error(status = 429, retry_after = 3)]
    TooFast,
    #[error("the secret disk is full")]
    #[api_error(internal)]
    Disk,
}

#[handler]
fn act(
    Path(number): Path<u8>,
    id: Data<&RequestId>,
    body: String,
) -> Result<String, code::Failure> {
    match number {
        0 => Ok(format!("{} {body}", *id)),
        1 => Err(AppError::TooFast)?,
        2 => Err(AppError::Disk)?,
        _ => panic!("a secret panic"),
    }
}

#[tokio::test]
async fn every_failure_is_an_envelope_and_is_shown_to_the_hook() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let codes = seen.clone();
    let layer = Contract::new(Style::Problem).errors::<AppError>().layer();
    let layer = layer.on_error(move |event| codes.lock().unwrap().push(event.code().to_owned()));
    let base = serve(code::under(layer, Route::new().at("/act/:number", post(act)))).await;
    let call = async |path: &str| send(client().post(format!("{base}{path}")).body("hello")).await;

    assert_eq!(call("/act/0").await.text(), "ID hello");
    assert_eq!(call("/act/1").await.header("retry-after"), Some("3"));
    for path in ["/act/2", "/act/3"] {
        let reply = call(path).await;
        assert_eq!((reply.status, reply.body.contains("secret")), (500, false));
        assert_eq!(reply.json()["request_id"], reply.request_id());
        assert!(reply.logs().len() == 1 && reply.logs()[0].contains("secret"));
    }
    for reply in [call("/act/x").await, call("/other").await, get(format!("{base}/act/0")).await] {
        assert_eq!(reply.header("content-type"), Some("application/problem+json"));
    }
    let internal = "INTERNAL_SERVER_ERROR";
    assert_eq!(
        *seen.lock().unwrap(),
        ["TOO_FAST", internal, internal, "INVALID_INPUT", "NOT_FOUND", "METHOD_NOT_ALLOWED"]
    );
}

#[tokio::test]
async fn a_list_is_walked_by_its_cursor() {
    let url = serve(code::app()).await + "/numbers?limit=3";
    let first = get(&url).await.json();
    let second = get(format!("{url}&cursor={}", first["next_cursor"].as_str().unwrap())).await;
    assert_eq!(second.body, r#"{"items":[[4],[5]]}"#);
    assert_eq!(get(format!("{url}&cursor=x")).await.json()["error"]["code"], "INVALID_INPUT");
}

#[tokio::test]
async fn a_body_over_the_limit_is_a_413_with_or_without_a_length() {
    let layer = Contract::default().layer().max_request_bytes(10);
    let url =
        serve(code::under(layer, Route::new().at("/act/:number", post(act)))).await + "/act/0";
    let chunks = futures_util::stream::iter(["123456"; 2].map(Ok::<_, std::io::Error>));
    for (body, status) in [
        ("1234567890".into(), 200),
        ("12345678901".into(), 413),
        (reqwest::Body::wrap_stream(chunks), 413),
    ] {
        assert_eq!(send(client().post(&url).body(body)).await.status, status);
    }
}
