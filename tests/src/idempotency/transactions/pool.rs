//! What the pool's next user finds on a connection that a handler has had.

use std::time::Duration;

use api_envelope::{Builtin, BuiltinError, Contract, Style, Transaction, axum::Query};
use futures_util::{FutureExt, StreamExt};
use sqlx::{Connection, MySql, PgConnection, Pool, Postgres, mysql::MySqlPoolOptions};

use super::{
    bank::{self, Bank, Db, Order, connect, order},
    is_replay,
    script::{Stage, Step::*, ignore, is_retried, must, rows},
};
use crate::support::{client, databases, send, serve};

/// Each statement gets its own answer, and a write is seen at once by another connection.
async fn assert_is_clean<DB: Db>(bank: &Bank<DB>, pool: &Pool<DB>, context: &str) {
    let (mut connection, id) = (pool.acquire().await.unwrap(), -fastrand::i64(1..1 << 60));
    let mut run = async |sql: String| DB::run(&mut connection, sql).await.expect(context);
    run(format!("INSERT INTO payments VALUES ({id})")).await;
    let select = format!("SELECT id FROM payments WHERE id = {id}");
    assert_eq!([run(select.clone()).await, bank.run(&select).await], [[id], [id]], "{context}");
}

/// After each of these, sqlx may give a statement the answer to an earlier one.
async fn leave_a_copy_unfinished(db: &mut PgConnection, way: &str) -> sqlx::Result<()> {
    const OUT: &str = "COPY (SELECT generate_series(1, 9)) TO STDOUT";
    const IN: &str = "COPY payments FROM STDIN";
    match way {
        "unread" => drop(db.copy_out_raw(OUT).await?),
        "half-read" => drop(db.copy_out_raw(OUT).await?.next().await),
        "cancelled" => drop(db.copy_out_raw(OUT).now_or_never()),
        "failed" => drop(db.begin().await?.copy_out_raw("COPY nowhere TO STDOUT").await),
        "half-written" => drop(db.copy_in_raw(IN).await?.send(&b"7\n"[..]).await?),
        "nested" => drop(db.begin().await?.copy_in_raw(IN).await?.send(&b"7\n"[..]).await?),
        _ => {}
    }
    Ok(())
}

#[tokio::test]
async fn on_postgres_a_connection_whose_answers_are_out_of_step_is_closed() {
    async fn pay(mut tx: Transaction<Postgres>, Query(order): Order) -> Result<(), BuiltinError> {
        Postgres::insert_prepared(&mut tx, order["id"].parse().unwrap()).await.unwrap();
        leave_a_copy_unfinished(&mut tx, &order["way"]).await.unwrap();
        for sql in order["then"].split(',').filter(|sql| sql.starts_with("SELECT")) {
            _ = Postgres::run(&mut tx, sql.to_owned()).await;
        }
        if order["then"] == "fail" { Err(Builtin::Upstream.into()) } else { Ok(()) }
    }
    for server in databases::postgres() {
        let (bank, mut ids) = (Bank::<Postgres>::new(&server).await, (1..).step_by(2));
        let pool = connect::<Postgres>(&bank.url, 1).await;
        let keys = bank::keys_on(pool.clone()).await.store_timeout(Duration::from_secs(20));
        let app = axum::Router::new().fallback(pay).layer(keys);
        let base = serve(app.layer(Contract::new(Style::Flat).layer())).await;
        for way in ["unread", "half-read", "cancelled", "failed", "half-written", "nested"] {
            for then in ["", "fail", "SELECT 1", "SELECT 1/0", "SELECT 1,SELECT 1/0"] {
                for has_key in [true, false] {
                    let id: i64 = ids.next().unwrap();
                    // This leaves the store's statements prepared on the connection.
                    let warm = send(order(&base, &format!("id={}&way=&then=", id + 1))).await;
                    assert_eq!(warm.status, 200, "{:?}", warm.logs());

                    let query = format!("id={id}&way={way}&then={then}");
                    let request = || match has_key {
                        true => order(&base, &query),
                        false => client().post(format!("{base}/?{query}")),
                    };
                    let reply = send(request()).await;
                    let context = format!("{query}: {:?}", reply.logs());
                    assert!(is_retried(&reply), "{context}");
                    assert_is_clean(&bank, &pool, &context).await;
                    assert!(is_retried(&send(request()).await), "{context}");
                    assert!(!bank.payments().await.contains(&id), "{context}");
                }
            }
        }
    }
}

/// With this setting, a plain `COMMIT` or `ROLLBACK` begins another transaction, or hangs up.
#[tokio::test]
async fn on_mysql_a_transaction_ends_whatever_the_completion_type() {
    for server in databases::mysql() {
        for (of_pool, of_handler) in [(1, None), (2, None), (0, Some(1)), (0, Some(2))] {
            let bank = Bank::<MySql>::new(&server).await;
            let set = |number| format!("SET completion_type = {number}");
            let options = MySqlPoolOptions::new().max_connections(1);
            let options = options.after_connect(move |connection, _| {
                Box::pin(MySql::run(connection, set(of_pool)).map(|done| done.map(drop)))
            });
            let pool = options.connect(&bank.url).await.unwrap();
            let stage = Stage::with::<MySql>(async || bank::keys_on(pool.clone()).await).await;
            let first = of_handler.map_or(Wait(0), |number| must(&set(number)));
            let context = format!("{of_pool} and {of_handler:?}");
            for (last, status, id) in [(Write, 200, 0), (Decline, 403, 4), (Fail, 502, 8)] {
                let steps = [first.clone(), last];
                assert_eq!(stage.keyed(id, &steps).await.status, status, "{context}");
                assert_is_clean(&bank, &pool, &context).await;
                assert_eq!(is_replay(&stage.keyed(id, &steps).await), status != 502, "{context}");
                assert_eq!(stage.unkeyed(id + 2, &steps).await.status, status, "{context}");
                assert_is_clean(&bank, &pool, &context).await;
            }
            if of_handler.is_none() {
                pool.acquire().await.unwrap().close().await.unwrap();
                let steps = [ignore("ROLLBACK"), Write, ignore("COMMIT"), Fail];
                assert_eq!(stage.keyed(12, &steps).await.status, 502, "{context}");
                assert_eq!(rows(&bank, 12).await, [0; 0], "{context}");
            }
        }
    }
}
