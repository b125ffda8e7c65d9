//! The reqwest client, against real servers.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use api_envelope::{
    Builtin, BuiltinError, Contract, Idempotency, PageRequest, Retry, Style, Success,
    client::{CallError, RemoteError, RetryPolicy, read},
    paginated,
};
use axum::{Router, body::Body, extract::State, routing};
use futures_util::{StreamExt, TryStreamExt, stream};
use http::{HeaderMap, StatusCode};
use serde_json::{Value, json};
use tokio::{
    io::AsyncReadExt,
    net::{TcpListener, TcpStream},
};

use super::Shop;
use crate::{
    pages::Item,
    support::{client, serve},
};

fn quick() -> RetryPolicy {
    RetryPolicy::new().backoff(Duration::from_millis(1), Duration::from_millis(4))
}

type Calls = Arc<Mutex<Vec<(Instant, String)>>>;

/// Fails with `error` twice, and then succeeds.
async fn flaky<E: axum::response::IntoResponse + 'static>(error: fn() -> E) -> (String, Calls) {
    let calls = Calls::default();
    let handler = move |State(calls): State<Calls>, headers: HeaderMap| async move {
        let mut calls = calls.lock().unwrap();
        calls.push((Instant::now(), format!("{:?}", headers.get("idempotency-key"))));
        if calls.len() <= 2 { Err(error()) } else { Ok(Success("done")) }
    };
    (
        serve(
            Router::new()
                .fallback(handler)
                .with_state(calls.clone())
                .layer(Contract::new(Style::OkFlag).layer()),
        )
        .await,
        calls,
    )
}

#[tokio::test]
async fn a_transient_error_is_retried_after_its_wait_with_one_key() {
    let (base, calls) = flaky(|| Shop::Busy(1)).await;
    assert_eq!(quick().send::<String>(client().post(&base)).await.unwrap(), "done");
    quick().send::<String>(client().post(&base)).await.unwrap();
    quick().send::<String>(client().post(&base).header("idempotency-key", "mine")).await.unwrap();
    quick().send::<String>(client().get(&base)).await.unwrap();
    let calls = calls.lock().unwrap();
    assert!(
        calls[0].1.starts_with("Some")
            && calls[0].1 == calls[1].1
            && calls[1].1 == calls[2].1
            && calls[2].1 != calls[3].1
    );
    assert_eq!([&*calls[4].1, &*calls[5].1], ["Some(\"mine\")", "None"]);
    assert!(calls[1].0 - calls[0].0 >= Duration::from_secs(1));
}

#[tokio::test]
async fn retries_stop_at_the_class_the_attempts_and_the_budget() {
    type Failure = fn() -> BuiltinError;
    let table: [(Failure, RetryPolicy, usize); 4] = [
        (|| Builtin::Forbidden.into(), quick(), 1),
        (|| Builtin::IdempotencyConflict.into(), quick(), 1),
        (|| Builtin::Unavailable.into(), quick().max_attempts(2), 2),
        (|| BuiltinError::new(Builtin::RateLimited).with_retry_after(Duration::MAX), quick(), 1),
    ];
    for (error, retries, expected) in table {
        let (base, calls) = flaky(error).await;
        assert!(retries.send::<Value>(client().get(base)).await.unwrap_err().remote().is_some());
        assert_eq!(calls.lock().unwrap().len(), expected);
    }
    let silent = serve(Router::new().fallback(std::future::pending::<()>)).await;
    assert!(matches!(
        quick().budget(Duration::from_millis(50)).send::<()>(client().get(silent)).await,
        Err(CallError::OutOfTime)
    ));
}

#[tokio::test]
async fn a_response_is_a_value_or_an_error_and_is_read_up_to_a_limit() {
    let endless = || {
        Body::from_stream(
            stream::repeat(bytes::Bytes::from(vec![b' '; 1 << 16])).map(Ok::<_, std::io::Error>),
        )
    };
    let app = Router::new()
        .route("/empty", routing::get(StatusCode::NO_CONTENT))
        .route("/bare", routing::get(async || Success(7)))
        .route("/endless", routing::get(move || async move { endless() }))
        .route(
            "/endless-error",
            routing::get(move || async move { (StatusCode::BAD_GATEWAY, endless()) }),
        );
    let base = serve(app).await;
    let get = async |path: &str| client().get(format!("{base}/{path}")).send().await.unwrap();
    read::<()>(get("empty").await).await.unwrap();
    assert_eq!(read::<u8>(get("bare").await).await.unwrap(), 7);
    assert!(matches!(read::<String>(get("bare").await).await, Err(CallError::Unusable(_))));
    assert!(
        read::<u8>(get("endless").await).await.unwrap_err().to_string().contains("over 64 MiB")
    );
    assert_eq!(
        read::<u8>(get("endless-error").await).await.unwrap_err().to_string(),
        "502: Bad Gateway"
    );
}

#[tokio::test]
async fn a_walk_stops_at_a_cursor_that_comes_back() {
    let base = serve(
        Router::new().fallback(async || Success(json!({"items": [1], "next_cursor": "same"}))),
    )
    .await;
    let results: Vec<_> = quick().items::<u8>(client().get(base)).collect().await;
    assert!(matches!(results[..], [Ok(1), Err(CallError::Unusable(_))]));
}

/// Passes each request on, and drops the connection instead of every other response.
async fn lossy_proxy(server: String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let base = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        for drops in [true, false].into_iter().cycle() {
            let (mut near, _) = listener.accept().await.unwrap();
            let mut far = TcpStream::connect(&server[7..]).await.unwrap();
            tokio::spawn(async move {
                if !drops {
                    return drop(tokio::io::copy_bidirectional(&mut near, &mut far).await);
                }
                let (mut response, mut request) = far.split();
                tokio::select! { _ = tokio::io::copy(&mut near, &mut request) => {}, _ = response.read_u8() => {} }
            });
        }
    });
    base
}

#[tokio::test]
async fn through_a_proxy_that_drops_responses_each_write_and_each_item_happens_once() {
    type Rows = Arc<Mutex<u64>>;
    #[paginated]
    async fn list(State(rows): State<Rows>, page: PageRequest<u64>) -> Vec<Item> {
        crate::pages::countdown(*rows.lock().unwrap(), &page)
    }
    async fn add(State(rows): State<Rows>) -> Success<u64> {
        let mut rows = rows.lock().unwrap();
        *rows += 1;
        Success(*rows)
    }
    for style in [Style::Nested, Style::ErrorList] {
        let app =
            Router::new().route("/", routing::get(list).post(add)).with_state(Rows::default());
        let base = lossy_proxy(
            serve(
                app.layer(Idempotency::in_memory(|_| Some("c".into())))
                    .layer(Contract::new(style).layer()),
            )
            .await,
        )
        .await;
        let http = reqwest::Client::builder().no_proxy().pool_max_idle_per_host(0).build().unwrap();
        assert!(http.get(&base).send().await.is_err() && http.get(&base).send().await.is_ok());
        for expected in 1..=7 {
            assert_eq!(quick().send::<u64>(http.post(&base)).await.unwrap(), expected);
        }
        let items: Vec<Value> =
            quick().items(http.get(format!("{base}/?limit=2&q=a+b"))).try_collect().await.unwrap();
        assert_eq!(
            items.iter().map(|item| item["id"].as_u64().unwrap()).collect::<Vec<_>>(),
            [7, 6, 5, 4, 3, 2, 1]
        );
    }
}

#[tokio::test]
async fn a_walk_of_what_is_no_list_says_so() {
    let base = serve(Router::new().route("/", routing::get(async || Success([1])))).await;
    let error = quick().items::<Value>(client().get(base)).try_next().await.unwrap_err();
    assert_eq!(
        error.to_string(),
        "the response cannot be used: it has no `items`, so it is no page"
    );
}

#[tokio::test]
async fn a_success_whose_own_data_has_an_ok_flag_is_a_success() {
    let data = json!({"ok": false, "error": {"code": "BUILD_FAILED", "message": "m"}, "data": 1});
    let sent = data.clone();
    let app = Router::new().fallback(async || Success(sent)).layer(Contract::default().layer());
    assert_eq!(quick().send::<Value>(client().get(serve(app).await)).await.unwrap(), data);
}

#[test]
fn a_foreign_error_keeps_its_body_and_is_transient_where_it_will_pass() {
    let wait = HeaderMap::from_iter([(http::header::RETRY_AFTER, 3.into())]);
    let body = br#"{"message":"m","documentation_url":"u"}"#;
    for (status, headers, retry) in [
        (529, HeaderMap::new(), Retry::Transient),
        (522, HeaderMap::new(), Retry::Transient),
        (526, HeaderMap::new(), Retry::Permanent),
        (403, wait, Retry::Transient),
        (403, HeaderMap::new(), Retry::Permanent),
    ] {
        let error = RemoteError::decode(StatusCode::from_u16(status).unwrap(), &headers, body);
        assert_eq!((error.retry(), error.body()), (retry, &body[..]), "{status}");
    }
}

#[tokio::test]
async fn no_query_or_password_of_a_failed_call_reaches_the_log() {
    let closed = TcpListener::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap();
    let redirect = |to: &'static str| {
        routing::any(move || async move { axum::response::Redirect::temporary(to) })
    };
    let routes = Router::new()
        .route("/loop", redirect("/loop?apikey=hunter2"))
        .route("/away", redirect("ftp://ann:hunter2@127.0.0.1/file?apikey=hunter2"))
        .route("/gone", routing::any(async || StatusCode::GONE));
    let base = serve(routes).await;
    let mut errors = Vec::new();
    for url in [
        format!("http://{closed}/apps?apikey=hunter2"),
        format!("http://ann:hunter2@{closed}/apps#hunter2"),
        format!("ftp://{closed}/apps?key=\\hunter2"),
        "ann:hunter2@localhost/apps".to_owned(),
        format!("{base}/loop?apikey=hunter2"),
        format!("{base}/away"),
    ] {
        errors.push(quick().max_attempts(1).send::<Value>(client().get(url)).await.unwrap_err());
    }
    let gone = client().get(format!("{base}/gone?apikey=hunter2")).send().await.unwrap();
    errors.push(CallError::Transport(gone.error_for_status().unwrap_err()));

    assert!(errors[0].to_string().contains(&format!("http://{closed}/apps")), "{}", errors[0]);
    for error in errors {
        let logs = crate::support::reply(Style::Nested, &error).logs();
        let shown = format!("{logs:?} {error:#?}") + &format!("{:?}", anyhow::Error::new(error));
        assert!(logs.len() == 1 && !shown.contains("hunter2"), "{shown}");
    }
}
