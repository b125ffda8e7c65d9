//! A database that is slow or busy.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use futures_util::future::join_all;
use sqlx::{MySql, Postgres};
use tokio::time::{sleep, timeout};

use super::bank::{self, Bank, Db, on_each, order, serve_bank};
use crate::support::{
    databases::{self, Server},
    proxy::delaying,
    send,
};

#[tokio::test]
async fn a_claim_or_a_count_that_arrives_after_its_503_is_undone() {
    /// The next message that has the bytes `late` is held back.
    async fn on<DB: Db>(server: &Server, late: &'static [u8]) {
        let (bank, held) = (Bank::<DB>::new(server).await, Arc::new(Mutex::new(None)));
        let next = held.clone();
        let delay = move |message: &[u8]| {
            let is_in = |bytes: &mut &[u8]| message.windows(bytes.len()).any(|it| it == *bytes);
            Duration::from_millis(next.lock().unwrap().take_if(is_in).map_or(0, |_| 600))
        };
        let keys = bank::keys::<DB>(&delaying(&bank.url, delay).await, 3).await;
        let keys = keys.max_keys_per_caller(1).lease(Duration::from_secs(600));
        let impatient =
            serve_bank::<DB>(keys.clone().store_timeout(Duration::from_millis(200)), false).await;
        let patient =
            serve_bank::<DB>(keys.clone().store_timeout(Duration::from_secs(20)), true).await;
        *held.lock().unwrap() = Some(late);
        // On a machine that stalls, a request can give up before it sends that message.
        while held.lock().unwrap().is_some() {
            assert_eq!(send(order(&impatient, "id=1")).await.status, 503);
            keys.drain().await;
        }
        sleep(Duration::from_millis(600)).await;
        let retry = send(order(&patient, "id=1")).await;
        assert_eq!(retry.status, 200, "{}", retry.body);
        assert_eq!(bank.payments().await, [1]);
    }
    // A claim ends in the id of its holder. A count of one key ends in that number, and comes after it.
    for late in [&b"req_"[..], b"\0\0\0\0\0\0\0\x01"] {
        for server in databases::postgres() {
            on::<Postgres>(&server, late).await;
        }
        for server in databases::mysql() {
            on::<MySql>(&server, late).await;
        }
    }
}

#[tokio::test]
async fn a_renewal_that_is_on_its_way_does_not_take_a_freed_key_again() {
    const EXECUTE: u8 = 0x17;
    for server in databases::mysql() {
        let (bank, was_renewed) =
            (Bank::<MySql>::new(&server).await, Arc::new(AtomicBool::new(false)));
        let noticed = was_renewed.clone();
        // Only a renewal binds its claim twice. It is held back until after the handler has failed.
        // The other writes are slow too, so that a key that is taken again stays long enough to be seen.
        let delay = move |message: &[u8]| {
            let claims = message.windows(4).filter(|it| it == b"req_").count();
            Duration::from_millis(match (message.get(4), claims) {
                (Some(&EXECUTE), 1) => 100,
                (Some(&EXECUTE), 2) => {
                    noticed.store(true, SeqCst);
                    600
                }
                _ => 0,
            })
        };
        let keys = bank::keys::<MySql>(&delaying(&bank.url, delay).await, 3).await;
        let keys = keys.store_timeout(Duration::from_secs(20)).lease(Duration::from_millis(300));
        let base = serve_bank::<MySql>(keys.clone(), false).await;
        // On a machine that stalls, the handler can end before its first renewal.
        for _ in 0..10 {
            assert_eq!(send(order(&base, "id=1&then=fail&millis=300")).await.status, 502);
            loop {
                assert_eq!(bank.run("SELECT count(*) FROM api_envelope_keys_1").await, [0]);
                if timeout(Duration::from_millis(10), keys.drain()).await.is_ok() {
                    break;
                }
            }
            if was_renewed.load(SeqCst) {
                break;
            }
        }
        assert!(was_renewed.load(SeqCst), "no renewal was held back");
    }
}

on_each!(a_quota_is_exact_for_a_burst_at_two_replicas);
async fn a_quota_is_exact_for_a_burst_at_two_replicas<DB: Db>(server: &Server) {
    let (bank, mut bases) = (Bank::<DB>::new(server).await, Vec::new());
    for on_actix in [false, true] {
        let keys =
            bank.keys(2).await.max_keys_per_caller(30).store_timeout(Duration::from_secs(20));
        bases.push(serve_bank::<DB>(keys, on_actix).await);
    }
    let client = crate::support::client();
    let burst = async |then: &str, count: usize| {
        let request = |id: usize| {
            client
                .post(format!("{}/?id={id}&then={then}", bases[id % 2]))
                .header("idempotency-key", id)
        };
        let mut statuses: Vec<u16> = join_all((0..count).map(|id| send(request(id))))
            .await
            .iter()
            .map(|it| it.status)
            .collect();
        statuses.sort_unstable();
        statuses
    };
    assert_eq!(burst("fail", 30).await, [502; 30]);
    assert_eq!(burst("pay", 50).await, [[200; 30].as_slice(), &[429; 20]].concat());
    assert_eq!(bank.payments().await.len(), 30);
}
