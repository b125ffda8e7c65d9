//! Requests that are dropped, as when a client hangs up.

use std::{
    future::poll_fn,
    pin::pin,
    sync::atomic::{AtomicI64, Ordering::SeqCst},
    task::Poll,
    time::Duration,
};

use api_envelope::{Builtin, BuiltinError, Idempotency, Transaction, axum::Query};
use sqlx::{Connection, Pool};
use tower::ServiceExt;

use super::bank::{self, Bank, Db, Order, connect, on_each};
use crate::support::{databases::Server, proxy::delaying};

static TASKS: [AtomicI64; 3] = [const { AtomicI64::new(0) }; 3];

/// How many tasks of `after_commit` have run on this kind of database.
fn tasks<DB: Db>() -> &'static AtomicI64 {
    &TASKS[["PostgreSQL", "SQLite", "MySQL"].iter().position(|name| *name == DB::NAME).unwrap()]
}

async fn pay<DB: Db>(
    mut tx: Transaction<DB>,
    Query(order): Order,
) -> Result<&'static str, BuiltinError> {
    tx.after_commit(async { _ = tasks::<DB>().fetch_add(1, SeqCst) });
    let mut nested = tx.begin().await.unwrap();
    DB::insert_prepared(&mut nested, order["id"].parse().unwrap()).await.unwrap();
    nested.commit().await.unwrap();
    if order["then"] == "decline" { Err(Builtin::Forbidden.into()) } else { Ok("") }
}

/// Drops `request` when it waits for the time number `waits`. Returns whether it ended before that.
async fn drop_at(waits: usize, request: impl Future) -> bool {
    let (mut request, mut left) = (pin!(request), waits);
    poll_fn(|cx| match request.as_mut().poll(cx) {
        Poll::Ready(_) => Poll::Ready(true),
        Poll::Pending if left == 0 => Poll::Ready(false),
        Poll::Pending => (left -= 1, Poll::Pending).1,
    })
    .await
}

/// `send` makes a request with this query, and with this key if there is one.
async fn drop_everywhere<DB: Db>(
    server: &Server,
    send: impl AsyncFn(Idempotency, String, Option<String>),
) {
    let bank = Bank::<DB>::new(server).await;
    // An answer that is there at once would leave nothing to wait for.
    let url = match DB::NAME {
        "SQLite" => bank.url.clone(),
        _ => delaying(&bank.url, |_| Duration::from_millis(1)).await,
    };
    let pool: Pool<DB> = connect(&url, 1).await;
    let keys = bank::keys_on(pool.clone()).await.store_timeout(Duration::from_secs(20));
    let (mut ids, tasks_before) = (1.., tasks::<DB>().load(SeqCst));
    for (then, has_key) in [("pay", false), ("decline", false), ("pay", true)] {
        for waits in 0.. {
            let id = ids.next().unwrap();
            let request = send(
                keys.clone(),
                format!("/?id={id}&then={then}"),
                has_key.then(|| id.to_string()),
            );
            let has_ended = drop_at(waits, request).await;

            // Another handler gets the pool's only connection. What it writes must be seen at once.
            let mut connection = pool.acquire().await.unwrap();
            DB::run(&mut connection, format!("INSERT INTO payments VALUES (-{id})")).await.unwrap();
            let context = format!("{then}, dropped at wait {waits}");
            assert!(
                bank.payments().await.contains(&-id) && !connection.is_in_transaction(),
                "{context}"
            );
            drop(connection);
            keys.drain().await;
            let is_paid = bank.payments().await.contains(&id);
            assert!(
                if then == "decline" { !is_paid } else { is_paid || !has_ended && !has_key },
                "{context}"
            );
            if has_ended {
                // SQLite's thread can answer before anything has to wait.
                assert!(
                    has_key || waits > 4 || DB::NAME == "SQLite",
                    "it waited only {waits} times"
                );
                break;
            }
        }
    }
    let paid = bank.payments().await.into_iter().filter(|id| *id > 0).count();
    assert_eq!(tasks::<DB>().load(SeqCst) - tasks_before, paid as i64);
}

on_each!(wherever_a_request_is_dropped_its_connection_commits_afterwards);
async fn wherever_a_request_is_dropped_its_connection_commits_afterwards<DB: Db>(server: &Server) {
    drop_everywhere::<DB>(server, async |keys, target, key| {
        let request = key
            .iter()
            .fold(http::Request::post(target), |it, key| it.header("idempotency-key", key));
        let app = axum::Router::new().fallback(pay::<DB>).layer(keys);
        app.oneshot(request.body(axum::body::Body::empty()).unwrap()).await.unwrap();
    })
    .await;

    let on_actix = drop_everywhere::<DB>(server, async |keys, target, key| {
        use actix_web::{App, test, web};
        let request = test::TestRequest::post().uri(&target);
        let request =
            key.into_iter().fold(request, |it, key| it.insert_header(("idempotency-key", key)));
        let app =
            test::init_service(App::new().default_service(web::to(pay::<DB>)).wrap(keys)).await;
        test::call_service(&app, request.to_request()).await;
    });
    tokio::task::LocalSet::new().run_until(on_actix).await;
}
