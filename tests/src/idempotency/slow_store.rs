//! A store that is slow, or whose answers are lost.

use std::{
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    time::Duration,
};

use api_envelope::{
    Attempt, Builtin, Idempotency, Lease,
    store::{IdempotencyStore, MemoryStore, StoreFuture},
};
use bytes::Bytes;
use futures_util::future::join_all;
use tokio::time::sleep;

#[derive(Clone, Copy, Debug)]
enum Mishap {
    /// The step arrives after 3 seconds, whether or not anyone waits for it.
    Late,
    /// It arrives at once, and its answer is an error.
    AnswerLost,
    /// It arrives after 3 seconds, and is never answered.
    LateAndSilent,
    Refused,
}

/// Each step takes 50 ms, and the one with this number has a mishap.
struct Remote(MemoryStore, AtomicUsize, Option<(usize, Mishap)>);

impl IdempotencyStore for Remote {
    fn swap<'a>(
        &'a self,
        key: &'a str,
        expected: &'a [u8],
        record: Option<&'a [u8]>,
        lifetime: Duration,
    ) -> StoreFuture<'a, Option<Bytes>> {
        let number = self.1.fetch_add(1, SeqCst);
        let mishap = self.2.filter(|(at, _)| *at == number).map(|(_, mishap)| mishap);
        let is_late = matches!(mishap, Some(Mishap::Late | Mishap::LateAndSilent));
        let (store, key) = (self.0.clone(), key.to_owned());
        let (expected, record) = (expected.to_vec(), record.map(<[u8]>::to_vec));
        Box::pin(async move {
            if let Some(Mishap::Refused) = mishap {
                return Err("refused".into());
            }
            let answer = tokio::spawn(async move {
                sleep(Duration::from_millis(if is_late { 3000 } else { 50 })).await;
                store.swap(&key, &expected, record.as_deref(), lifetime).await
            });
            match (answer.await.unwrap(), mishap) {
                (_, Some(Mishap::AnswerLost)) => Err("lost".into()),
                (_, Some(Mishap::LateAndSilent)) => std::future::pending().await,
                (answer, _) => answer,
            }
        })
    }
}

fn keys(mishap: Option<(usize, Mishap)>) -> Idempotency {
    Idempotency::new(Remote(MemoryStore::new(), 0.into(), mishap), |_| None)
}

async fn first(keys: &Idempotency, key: &str) -> Result<Lease, Builtin> {
    match keys.begin("c", key, b"").await.map_err(|error| error.kind())? {
        Attempt::First(lease) => Ok(lease),
        replay => panic!("{replay:?}"),
    }
}

#[tokio::test(start_paused = true)]
async fn whichever_step_goes_wrong_the_retry_runs_and_the_count_is_right() {
    for mishap in [Mishap::Late, Mishap::AnswerLost, Mishap::LateAndSilent, Mishap::Refused] {
        // The first key takes three steps. The second takes up to six, to be claimed, counted and released.
        for step in 3..9 {
            let keys = keys(Some((step, mishap))).max_keys_per_caller(2);
            first(&keys, "kept").await.unwrap().complete(b"").await;
            match first(&keys, "k").await {
                Ok(lease) => lease.release().await,
                Err(kind) => assert_eq!(kind, Builtin::Unavailable),
            }
            // This is the `retry-after` of a 503.
            sleep(Duration::from_secs(5)).await;
            let retry = first(&keys, "k").await;
            let one_more = first(&keys, "other").await;
            assert_eq!(
                (retry.err(), one_more.err()),
                (None, Some(Builtin::RateLimited)),
                "{mishap:?} at {step}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_renewal_that_arrives_after_the_release_does_not_keep_the_key() {
    let keys = keys(Some((1, Mishap::Late)));
    let lease = first(&keys, "k").await.unwrap();
    sleep(Duration::from_secs(11)).await;
    lease.release().await;
    sleep(Duration::from_secs(3)).await;
    assert!(first(&keys, "k").await.is_ok());
}

#[tokio::test(start_paused = true)]
async fn a_claim_that_nobody_waits_for_is_undone() {
    let keys = keys(None).max_keys_per_caller(1);
    for millis in [10, 60] {
        assert!(
            tokio::time::timeout(Duration::from_millis(millis), first(&keys, "k")).await.is_err()
        );
        keys.drain().await;
        first(&keys, "k").await.unwrap().release().await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_burst_of_one_caller_does_not_queue_for_its_count() {
    let keys = keys(None).max_keys_per_caller(400);
    let names: Vec<String> = (0..500).map(|n| n.to_string()).collect();
    let attempts = join_all(names.iter().map(|key| first(&keys, key))).await;
    let refused = attempts.iter().filter_map(|attempt| attempt.as_ref().err());
    assert_eq!(Vec::from_iter(refused), [&Builtin::RateLimited; 100]);
}
