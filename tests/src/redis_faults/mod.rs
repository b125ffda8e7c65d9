//! Replicas as real processes, and Redis servers that fail.

mod cluster;
mod production;

use std::time::Duration;

use api_envelope::{Contract, Idempotency, RateLimit, Style, axum::Path, caller};
use axum::{Router, routing::post};
use futures_util::future::join_all;
use redis::{AsyncCommands, aio::ConnectionManager};

use crate::support::{
    Reply, client, fixture,
    process::{self, Running},
    redis::{Private, connect, eventually},
    send, serve,
};

const LEASE: Duration = Duration::from_secs(2);

/// `/work/N` counts a run in Redis, and the first run then waits N milliseconds.
fn app(redis: ConnectionManager) -> Router {
    let limiter =
        RateLimit::redis(redis.clone(), caller::bearer_token).tier(30, Duration::from_secs(60));
    let limiter = limiter.store_timeout(Duration::from_secs(1));
    let keys = Idempotency::redis(redis.clone(), caller::bearer_token)
        .lease(LEASE)
        .store_timeout(Duration::from_secs(1));
    let work = move |Path(millis): Path<u64>| async move {
        let run: u64 = redis.clone().incr("runs", 1).await.unwrap();
        tokio::time::sleep(Duration::from_millis(if run == 1 { millis } else { 0 })).await;
        run.to_string()
    };
    Router::new()
        .route("/work/{millis}", post(work).layer(keys))
        .route("/limited", post(async || "").layer(limiter.clone()))
        .route("/open", post(async || "").layer(limiter.fail_open()))
        .layer(Contract::new(Style::Flat).layer())
}

#[tokio::test]
#[ignore = "run by the other tests of this file"]
async fn replica() {
    println!("Serving {}", serve(app(connect(&std::env::var("REDIS").unwrap()).await)).await);
    tokio::time::sleep(Duration::from_secs(120)).await;
}

fn start_replica(redis: &Private) -> (Running, String) {
    process::start(process::ignored_test("redis_faults::replica", "").env("REDIS", &redis.url))
}

fn call(base: &str, path: &str, key: &str) -> reqwest::RequestBuilder {
    client()
        .post(format!("{base}{path}"))
        .bearer_auth("secret-token")
        .header("idempotency-key", key)
}

async fn runs(redis: &Private) -> u64 {
    redis.run::<Option<u64>>(&["GET", "runs"]).await.unwrap_or(0)
}

#[tokio::test]
async fn two_processes_share_keys_and_limits() {
    let redis = Private::start(&[]).await;
    let replicas = [start_replica(&redis), start_replica(&redis)];
    let burst =
        async |path| join_all((0..100).map(|n| send(call(&replicas[n % 2].1, path, "k")))).await;

    let replies: Vec<Reply> = burst("/work/200").await;
    assert!(replies.iter().all(|reply| reply.body == "1"
        || reply.header("x-error-code") == Some("idempotency_in_progress")));
    assert_eq!(runs(&redis).await, 1);
    assert_eq!(burst("/limited").await.iter().filter(|reply| reply.status == 200).count(), 30);
}

#[tokio::test]
async fn a_killed_process_frees_its_key_after_the_lease() {
    let redis = Private::start(&[]).await;
    let ((doomed, first), (_survivor, second)) = (start_replica(&redis), start_replica(&redis));
    tokio::spawn(call(&first, "/work/100000", "k").send());
    eventually(async || runs(&redis).await == 1).await;
    assert_eq!(send(call(&second, "/work/100000", "k")).await.status, 409);
    drop(doomed);
    eventually(async || send(call(&second, "/work/100000", "k")).await.body == "2").await;
}

#[tokio::test]
async fn a_frozen_process_does_not_overwrite_its_successor() {
    let redis = Private::start(&[]).await;
    let ((frozen, first), (_other, second)) = (start_replica(&redis), start_replica(&redis));
    let late = tokio::spawn(send(call(&first, "/work/1500", "k")));
    eventually(async || runs(&redis).await == 1).await;
    frozen.signal("STOP");
    eventually(async || send(call(&second, "/work/1500", "k")).await.body == "2").await;
    frozen.signal("CONT");
    assert_eq!(late.await.unwrap().body, "1");
    assert_eq!(send(call(&first, "/work/1500", "k")).await.body, "2");
}

#[tokio::test]
async fn a_failed_redis_is_a_503_until_it_is_back() {
    let mut redis = Private::start(&[]).await;
    let base = serve(app(connect(&redis.url).await)).await;
    let assert_down = async |key: &str| {
        // It answers at all, so the store's time limit ended the wait.
        let [work, limited, open] = ["/work/0", "/limited", "/open"]
            .map(|path| send(call(&base, path, key).timeout(Duration::from_secs(20))));
        let (work, limited, open) = tokio::join!(work, limited, open);
        assert_eq!([work.status, limited.status, open.status], [503, 503, 200]);
        assert_eq!(
            [work.header("retry-after"), limited.header("retry-after")],
            [Some("5"), Some("60")]
        );
        assert_eq!([work.logs().len(), limited.logs().len(), open.logs().len()], [1, 1, 1]);
    };
    let recovered = async |key: &str| {
        eventually(async || send(call(&base, "/work/0", key)).await.status == 200).await;
        assert_eq!(send(call(&base, "/limited", key)).await.status, 200);
    };
    recovered("before").await;

    redis.signal("STOP");
    assert_down("frozen").await;
    redis.signal("CONT");
    recovered("frozen").await;
    assert_eq!(runs(&redis).await, 2);

    redis.stop();
    assert_down("stopped").await;
    redis.restart().await;
    recovered("stopped").await;
    assert_eq!(runs(&redis).await, 1);
}

#[tokio::test]
async fn a_result_is_stored_late_if_redis_was_down_when_it_was_ready() {
    let mut redis = Private::start(&[]).await;
    let keys = Idempotency::redis(connect(&redis.url).await, |_| None)
        .store_timeout(Duration::from_millis(500));
    let Ok(api_envelope::Attempt::First(lease)) = keys.begin("c", "k", b"").await else { panic!() };
    redis.stop();
    lease.complete(b"done").await;
    redis.restart().await;
    eventually(async || redis.run::<usize>(&["DBSIZE"]).await == 1).await;
    assert!(
        matches!(keys.begin("c", "k", b"").await, Ok(api_envelope::Attempt::Replay(result)) if result == "done")
    );
}

#[tokio::test]
async fn a_limit_check_and_a_replay_are_one_round_trip_and_store_no_token() {
    let redis = Private::start(&[]).await;
    let base = serve(app(connect(&redis.url).await)).await;
    let both = async || {
        join_all(["/work/0", "/limited"].map(|path| send(call(&base, path, "secret-key")))).await
    };
    both().await;
    redis.run::<()>(&["CONFIG", "RESETSTAT"]).await;
    both().await;
    let stats: String = redis.run(&["INFO", "commandstats"]).await;
    assert!(
        stats.contains("cmdstat_evalsha:calls=2,") && !stats.contains("cmdstat_script"),
        "{stats}"
    );

    redis.run::<()>(&["CONFIG", "SET", "rdbcompression", "no"]).await;
    let keys: Vec<String> = redis.run(&["KEYS", "api-envelope:*"]).await;
    assert_eq!(keys.len(), 2);
    for key in keys {
        let dump: Vec<u8> = redis.run(&["DUMP", &key]).await;
        assert!(
            !format!("{key}{}", dump.escape_ascii()).contains("secret")
                && redis.run::<i64>(&["TTL", &key]).await > 0
        );
    }
}

#[tokio::test]
async fn format_1_records_are_read() {
    let redis = Private::start(&[]).await;
    let stored: serde_json::Value =
        serde_json::from_slice(&std::fs::read(fixture("format-1.redis.json")).unwrap()).unwrap();
    let mut connection = connect(&redis.url).await;
    for (key, hex) in stored["strings"].as_object().unwrap() {
        let bytes: Vec<u8> = hex
            .as_str()
            .unwrap()
            .as_bytes()
            .chunks(2)
            .map(|pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap())
            .collect();
        connection.set::<_, _, ()>(key, bytes).await.unwrap();
    }
    for (key, times) in stored["lists"].as_object().unwrap() {
        connection
            .rpush::<_, _, ()>(key, serde_json::from_value::<Vec<u64>>(times.clone()).unwrap())
            .await
            .unwrap();
    }
    let base = serve(app(connection)).await;
    let done = send(call(&base, "/work/0", "done")).await;
    assert_eq!(
        (done.status, done.body.as_str(), done.header("location")),
        (201, "two\n\nlines", Some("/7"))
    );
    for (key, code) in [
        ("running", "idempotency_in_progress"),
        ("large", "idempotency_conflict"),
        ("newer", "service_unavailable"),
    ] {
        assert_eq!(send(call(&base, "/work/0", key)).await.header("x-error-code"), Some(code));
    }
    // The list has 30 requests in the year 2100.
    assert_eq!((send(call(&base, "/limited", "")).await.status, runs(&redis).await), (429, 0));
}
