//! Processes that are killed or frozen.

use std::{
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicI64, Ordering::SeqCst},
    },
    time::Duration,
};

use api_envelope::{Idempotency, store::SqlStore};
use futures_util::future::join_all;
use sqlx::{MySql, Postgres, Sqlite};
use tokio::time::sleep;

use super::{
    bank::{self, Bank, Db, on_each, order, serve_bank},
    claims, is_replay,
};
use crate::support::{
    databases::{self, Server},
    process::{self, Running},
    redis::eventually,
    send, serve,
};

const LEASE: Duration = Duration::from_millis(200);

/// `KIND` is `axum`, `actix`, or `apart` for a record that is outside the write's transaction.
#[tokio::test]
#[ignore = "run by the other tests of this file"]
async fn replica() {
    async fn start<DB: Db>(url: &str, kind: &str) -> String {
        if kind != "apart" {
            return serve_bank::<DB>(bank::keys::<DB>(url, 4).await.lease(LEASE), kind == "actix")
                .await;
        }
        let pool = bank::connect::<DB>(url, 4).await;
        let keys =
            Idempotency::new(SqlStore::new(pool.clone()).await.unwrap(), |_| Some("user".into()));
        let pay = move |order| async move {
            let mut tx = pool.begin().await.unwrap();
            let paid = bank::insert::<DB>(&mut tx, &order).await?;
            tx.commit().await.unwrap();
            Ok::<_, api_envelope::BuiltinError>(paid)
        };
        serve(axum::Router::new().fallback(pay).layer(keys.lease(LEASE))).await
    }
    let [url, kind] = ["URL", "KIND"].map(|name| std::env::var(name).unwrap());
    let base = match &url[..5] {
        "mysql" => start::<MySql>(&url, &kind).await,
        "sqlit" => start::<Sqlite>(&url, &kind).await,
        _ => start::<Postgres>(&url, &kind).await,
    };
    println!("Serving {base}");
    sleep(Duration::from_secs(120)).await;
}

async fn start(url: &str, kind: &str) -> (Running, String) {
    let mut command = process::ignored_test("idempotency::transactions::crashes::replica", "");
    command.env("URL", url).env("KIND", kind);
    tokio::task::spawn_blocking(move || process::start(&mut command)).await.unwrap()
}

/// Kills the server 40 times while clients pay and retry. Gives the rows, and the payments that were accepted.
async fn forty_kills<DB: Db>(server: &Server, kinds: [&str; 2]) -> [Vec<i64>; 2] {
    let bank = Bank::<DB>::new(server).await;
    let (mut replica, base) = start(&bank.url, kinds[0]).await;
    let (base, next, is_over) = (Mutex::new(base), AtomicI64::new(0), AtomicBool::new(false));
    let http = crate::support::client();
    let client = async || {
        while !is_over.load(SeqCst) {
            let id = next.fetch_add(1, SeqCst);
            let (then, status) = if id % 5 == 0 { ("decline", 403) } else { ("", 200) };
            eventually(async || {
                let url =
                    format!("{}/?id={id}&then={then}&millis={}", base.lock().unwrap(), id % 3);
                let answer = http.post(url).header("idempotency-key", id).send().await;
                answer.is_ok_and(|answer| answer.status() == status)
            })
            .await;
        }
    };
    let kill = async {
        let mut rng = fastrand::Rng::with_seed(17);
        for kind in kinds.iter().cycle().take(40) {
            let (started, spare) = (next.load(SeqCst), start(&bank.url, kind).await);
            eventually(async || next.load(SeqCst) > started + 2).await;
            sleep(Duration::from_micros(rng.u64(..60_000))).await;
            (replica, *base.lock().unwrap()) = spare;
        }
        is_over.store(true, SeqCst);
    };
    tokio::join!(join_all((0..8).map(|_| client())), kill);
    drop(replica);
    [bank.payments().await, (0..next.into_inner()).filter(|id| id % 5 != 0).collect()]
}

on_each!(each_payment_exists_once_after_forty_kills);
async fn each_payment_exists_once_after_forty_kills<DB: Db>(server: &Server) {
    let [rows, accepted] = forty_kills::<DB>(server, ["axum", "actix"]).await;
    println!("{}: {} payments, {} rows", server.name, accepted.len(), rows.len());
    assert!(rows == accepted, "{} rows for {} payments", rows.len(), accepted.len());
}

#[tokio::test]
async fn with_a_record_outside_the_transaction_some_exist_twice() {
    let server = databases::postgres().next().unwrap();
    let [rows, accepted] = forty_kills::<Postgres>(&server, ["apart"; 2]).await;
    println!("apart: {} payments, {} rows", accepted.len(), rows.len());
    assert!(rows.len() > accepted.len());
}

on_each!(a_frozen_holder_does_not_commit_beside_its_successor);
async fn a_frozen_holder_does_not_commit_beside_its_successor<DB: Db>(server: &Server) {
    const ORDER: &str = "id=1&millis=1500";
    let bank = Bank::<DB>::new(server).await;
    let ((frozen, first), (_other, second)) =
        (start(&bank.url, "axum").await, start(&bank.url, "actix").await);
    let late = tokio::spawn(send(order(&first, ORDER)));
    eventually(async || claims(&bank).await == 1).await;
    sleep(Duration::from_millis(300)).await;
    frozen.signal("STOP");
    sleep(2 * LEASE).await;
    let successor = send(order(&second, ORDER)).await;
    frozen.signal("CONT");
    let late = late.await.unwrap();
    // On SQLite no successor can write. On the others none can while a frozen renewal has the row.
    assert!((late.status == 200) != (successor.status == 200), "{late:?} {successor:?}");
    assert!(is_replay(&send(order(&first, ORDER)).await));
    assert_eq!(bank.payments().await, [1]);
}
