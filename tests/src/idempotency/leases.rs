//! Keys without HTTP.

use std::time::Duration;

use api_envelope::{Attempt, Builtin, Idempotency, store::MemoryStore};
use futures_util::future::join_all;
use tokio::time::sleep;

use crate::support::redis::{fresh_name, shared};

async fn first(keys: &Idempotency, key: &str) -> api_envelope::Lease {
    match keys.begin("c", key, b"").await.unwrap() {
        Attempt::First(lease) => lease,
        replay => panic!("{replay:?}"),
    }
}

#[tokio::test]
async fn a_holder_that_lost_its_lease_cannot_touch_its_successors_record() {
    for keys in [
        Idempotency::in_memory(|_| None),
        Idempotency::redis(shared().await, |_| None).name(&fresh_name()),
    ] {
        // Renewal stops at the lifetime, so these holders lose their keys.
        let brief =
            keys.clone().lease(Duration::from_millis(30)).lifetime(Duration::from_millis(1));
        let (completing, releasing) = (first(&brief, "a").await, first(&brief, "b").await);
        sleep(Duration::from_millis(500)).await;
        let successors = [first(&keys, "a").await, first(&keys, "b").await];
        releasing.release().await;
        assert_eq!(
            keys.begin("c", "b", b"").await.unwrap_err().kind(),
            Builtin::IdempotencyInProgress
        );
        join_all(successors.map(|lease| lease.complete(b"new"))).await;
        completing.complete(b"old").await;
        assert!(
            matches!(keys.begin("c", "a", b"").await, Ok(Attempt::Replay(result)) if result == "new")
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_memory_store_refuses_new_keys_and_keeps_live_ones() {
    let store = MemoryStore::new().max_bytes(1000);
    let keys = Idempotency::new(store.clone(), |_| None);
    let (large, running) = (first(&keys, "large").await, first(&keys, "running").await);
    large.complete(&[0; 1000]).await;
    let refusal = keys.begin("c", "new", b"").await.unwrap_err();
    assert_eq!(
        (refusal.kind(), api_envelope::ApiError::retry_after(&refusal).is_some()),
        (Builtin::Unavailable, true)
    );
    running.complete(b"").await;

    sleep(Duration::from_secs(24 * 3600 - 1)).await;
    for key in ["large", "running"] {
        assert!(matches!(keys.begin("c", key, b"").await, Ok(Attempt::Replay(_))));
    }
    sleep(Duration::from_secs(12)).await;
    assert!(format!("{store:?}").contains("bytes: 0"));

    // A lease that is dropped runs out.
    drop(first(&keys, "new").await);
    assert!(keys.begin("c", "new", b"").await.is_err());
    sleep(Duration::from_secs(30)).await;
    first(&keys, "new").await.release().await;
}
