//! A Redis that is full, demoted, idle, slow or restricted, behind a connection with its default settings.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use api_envelope::{Attempt, Builtin, Idempotency, RateLimit};
use redis::aio::ConnectionManager;
use tokio::{
    net::{TcpListener, TcpStream},
    time::sleep,
};

use crate::support::redis::{Private, eventually, restricted};

async fn both(url: &str) -> (Idempotency, RateLimit) {
    let connection: ConnectionManager =
        redis::Client::open(url).unwrap().get_connection_manager().await.unwrap();
    let patience = Duration::from_secs(20);
    let limiter = RateLimit::redis(connection.clone(), |_| None).tier(3, Duration::from_secs(600));
    (
        Idempotency::redis(connection, |_| None).store_timeout(patience),
        limiter.store_timeout(patience),
    )
}

async fn runs_once(keys: &Idempotency, key: &str) {
    let Attempt::First(lease) = keys.begin("c", key, b"").await.unwrap() else { panic!() };
    lease.complete(b"done").await;
    assert!(matches!(keys.begin("c", key, b"").await, Ok(Attempt::Replay(_))));
}

#[tokio::test]
async fn a_full_redis_refuses_new_keys_and_stores_each_result() {
    let redis = Private::start(&[]).await;
    let (keys, _) = both(&redis.url).await;
    let mut leases = Vec::new();
    for key in 0..30 {
        let Ok(Attempt::First(lease)) = keys.begin("c", &key.to_string(), b"").await else {
            panic!()
        };
        leases.push(lease);
    }
    redis.run::<()>(&["CONFIG", "SET", "maxmemory", "1"]).await;
    assert_eq!(keys.begin("c", "new", b"").await.unwrap_err().kind(), Builtin::Unavailable);
    for (key, lease) in leases.into_iter().enumerate() {
        lease.complete(&[0; 50_000]).await;
        assert!(matches!(keys.begin("c", &key.to_string(), b"").await, Ok(Attempt::Replay(_))));
    }
}

#[tokio::test]
async fn after_a_failover_it_finds_the_new_primary() {
    let (old, new) = (Private::start(&[]).await, Private::start(&[]).await);
    tokio::join!(restricted(&old.url), restricted(&new.url));
    // It stands for a name that follows the primary.
    let (listener, primary) =
        (TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(Mutex::new(old.url.clone())));
    let (url, target) =
        (format!("redis://api:PASSWORD@{}", listener.local_addr().unwrap()), primary.clone());
    tokio::spawn(async move {
        loop {
            let mut near = listener.accept().await.unwrap().0;
            let address = target.lock().unwrap().replace("redis://", "");
            let mut far = TcpStream::connect(address).await.unwrap();
            tokio::spawn(async move { tokio::io::copy_bidirectional(&mut near, &mut far).await });
        }
    });
    let ((keys, _), (_, limiter)) = (both(&url).await, both(&url).await);
    runs_once(&keys, "before").await;
    old.run::<()>(&["REPLICAOF", "127.0.0.1", new.url.rsplit(':').next().unwrap()]).await;
    new.url.clone_into(&mut primary.lock().unwrap());
    runs_once(&keys, "after").await;
    limiter.check("c").await.unwrap();
    assert_eq!(new.run::<usize>(&["DBSIZE"]).await, 2);
}

#[tokio::test]
async fn the_first_request_on_a_closed_connection_is_served() {
    let redis = Private::start(&[]).await;
    let (keys, limiter) = both(&redis.url).await;
    redis.run::<()>(&["CLIENT", "KILL", "TYPE", "normal"]).await;
    runs_once(&keys, "k").await;
    redis.run::<()>(&["CLIENT", "KILL", "TYPE", "normal"]).await;
    limiter.check("c").await.unwrap();
}

#[tokio::test]
async fn a_slow_redis_has_its_time_and_a_503_spends_nothing() {
    let redis = Private::start(&[]).await;
    let (keys, limiter) = both(&redis.url).await;
    limiter.check("c").await.unwrap();
    redis.signal("STOP");
    let impatient = limiter.clone().store_timeout(Duration::from_millis(50));
    assert_eq!(impatient.check("c").await.unwrap_err().kind(), Builtin::Unavailable);
    let thaw = async {
        sleep(Duration::from_millis(1200)).await;
        redis.signal("CONT");
    };
    tokio::join!(thaw, runs_once(&keys, "k"), async { limiter.check("c").await.unwrap() });
    limiter.check("c").await.unwrap();
    assert_eq!(limiter.check("c").await.unwrap_err().kind(), Builtin::RateLimited);
}

#[tokio::test]
async fn a_list_holds_one_window() {
    let redis = Private::start(&[]).await;
    let limiter = both(&redis.url).await.1.name("n").tier(1_000_000, Duration::from_secs(1));
    limiter.check("c").await.unwrap();
    let list = redis.run::<Vec<String>>(&["KEYS", "*"]).await.remove(0);
    let old: Vec<String> = (1..5000).rev().map(|time| time.to_string()).collect();
    redis
        .run::<()>(
            &["RPUSH", &list].into_iter().chain(old.iter().map(String::as_str)).collect::<Vec<_>>(),
        )
        .await;
    limiter.check("c").await.unwrap();
    assert_eq!(redis.run::<usize>(&["LLEN", &list]).await, 2);
}

#[tokio::test]
async fn the_manuals_acl_is_enough() {
    let redis = Private::start(&[]).await;
    let (keys, limiter) = both(&restricted(&redis.url).await).await;
    runs_once(&keys.max_keys_per_caller(5), "k").await;
    limiter.check("c").await.unwrap();
    redis.signal("STOP");
    limiter.clone().store_timeout(Duration::from_millis(50)).check("c").await.unwrap_err();
    redis.signal("CONT");
    eventually(async || {
        redis.run::<String>(&["INFO", "commandstats"]).await.contains("cmdstat_lrem:calls=1,")
    })
    .await;
    limiter.check("c").await.unwrap();
    limiter.check("c").await.unwrap();
}
