//! Tasks that wait for the commit. `random.rs` checks that they run after a commit and at no other time.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use api_envelope::{Contract, Transaction};
use sqlx::Sqlite;
use tokio::{sync::Semaphore, time::timeout};

use super::bank::{Bank, order};
use crate::support::{client, databases, send, serve};

#[tokio::test]
async fn they_see_the_commit_run_in_order_outlive_a_panic_and_hold_up_only_the_drain() {
    let bank = Arc::new(Bank::<Sqlite>::new(&databases::sqlite().next().unwrap()).await);
    let (keys, gate, seen) =
        (bank.keys(1).await, Arc::new(Semaphore::new(0)), Arc::new(Mutex::new(Vec::new())));
    let shared = (bank.clone(), gate.clone(), seen.clone());
    let pay = async move |mut tx: Transaction<Sqlite>| {
        let ((bank, gate, first), last) = (shared.clone(), shared.2.clone());
        tx.after_commit(async move {
            let payments = bank.payments().await.len();
            gate.acquire().await.unwrap().forget();
            first.lock().unwrap().push(payments);
        });
        tx.after_commit(async { panic!("in a task") });
        tx.after_commit(async move { last.lock().unwrap().push(0) });
        sqlx::query("INSERT INTO payments VALUES (1)").execute(&mut *tx).await.unwrap();
    };
    let app = axum::Router::new().fallback(pay).layer(keys.clone());
    let base = serve(app.layer(Contract::default().layer())).await;
    for request in [order(&base, "k"), client().post(&base)] {
        let reply = send(request).await;
        assert_eq!(reply.status, 200);
        assert!(timeout(Duration::from_millis(100), keys.drain()).await.is_err());
        gate.add_permits(1);
        keys.drain().await;
        assert!(
            reply.logs()[0].contains("a task of `after_commit` failed")
                && reply.logs()[0].contains("in a task")
        );
    }
    assert_eq!(*seen.lock().unwrap(), [1, 0, 2, 0]);
}
