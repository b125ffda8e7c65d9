//! A write and its record, in one transaction.

mod after_commit;
pub mod bank;
mod crashes;
mod drops;
mod endings;
mod lost_answers;
mod pool;
mod random;
mod script;
mod sessions;
mod slow_database;

use std::time::Duration;

use api_envelope::{Attempt, Idempotency, Transaction, store::SqlStore};
use futures_util::future::join_all;

use self::bank::{Bank, Db, connect, on_each, order, serve_bank};
use crate::support::{
    Reply, client,
    databases::{self, Server},
    redis::eventually,
    send, serve,
};

fn is_replay(reply: &Reply) -> bool {
    reply.header("idempotent-replayed").is_some()
}

async fn claims<DB: Db>(bank: &Bank<DB>) -> i64 {
    bank.run("SELECT count(*) FROM api_envelope_keys_1").await[0]
}

on_each!(only_a_success_commits);
async fn only_a_success_commits<DB: Db>(server: &Server) {
    for on_actix in [false, true] {
        let bank = Bank::<DB>::new(server).await;
        // One connection is enough.
        let base =
            serve_bank::<DB>(bank.keys(1).await.store_timeout(Duration::from_secs(20)), on_actix)
                .await;
        // The first status, the second, and whether that is a replay.
        let table = [
            ("", 200, 200, true),
            ("large", 200, 409, false),
            ("decline", 403, 403, true),
            ("fail", 502, 502, false),
            ("panic", 500, 500, false),
            ("ignore", 503, 503, false),
            ("keep", 503, 503, false),
        ];
        for (id, (then, status, second, is_replayed)) in table.into_iter().enumerate() {
            let query = format!("id={id}&then={then}");
            let [first, again] =
                [send(order(&base, &query)).await, send(order(&base, &query)).await];
            assert_eq!(
                (first.status, again.status, is_replay(&again)),
                (status, second, is_replayed),
                "{then}: {:?}",
                first.logs()
            );
            let unkeyed = send(client().post(format!("{base}/?id=1{id}&then={then}"))).await;
            assert_eq!(unkeyed.status, status, "{then}");
        }
        assert_eq!(bank.payments().await, [0, 1, 10, 11]);
    }
}

#[tokio::test]
async fn a_failure_of_any_form_rolls_back() {
    use api_envelope::{ApiError, Contract, PageRequest, Style};
    use axum::{body::Body, extract::Path, response::IntoResponse};
    use http::StatusCode;

    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 402, semantic, message = "Declined.")]
    struct Declined;

    async fn pay(
        Path(then): Path<String>,
        page: PageRequest<i64>,
        mut tx: Transaction<sqlx::Sqlite>,
    ) -> axum::response::Response {
        sqlx::query("INSERT INTO payments VALUES (1)").execute(&mut *tx).await.unwrap();
        let broken = async { panic!("in the body") as Result<&str, std::io::Error> };
        match &*then {
            "bare" => StatusCode::GONE.into_response(),
            "semantic" => Declined.into_response(),
            "spawned" => tokio::spawn(async { Declined.into_response() }).await.unwrap(),
            "unpaginated" => page.fetch_limit().to_string().into_response(),
            "body" => Body::from_stream(futures_util::stream::once(broken)).into_response(),
            _ => "paid".into_response(),
        }
    }

    let bank = Bank::<sqlx::Sqlite>::new(&databases::sqlite().next().unwrap()).await;
    let keys = bank.keys(1).await.store_timeout(Duration::from_secs(20));
    let app = axum::Router::new().route("/{then}/", axum::routing::post(pay)).layer(keys);
    let base = serve(app.layer(Contract::new(Style::OkFlag).layer())).await;
    for (then, status, is_replayed) in [
        ("bare", 410, true),
        ("semantic", 200, true),
        ("spawned", 200, true),
        ("unpaginated", 500, false),
        ("body", 500, false),
    ] {
        let keyed = || send(order(&format!("{base}/{then}"), then));
        let (first, again) = (keyed().await, keyed().await);
        assert_eq!((first.status, again.status), (status, status), "{then}");
        assert_eq!(
            (&first.json()["ok"], is_replay(&again)),
            (&false.into(), is_replayed),
            "{then}"
        );
        // With no key a body is not read before the commit.
        if then != "body" {
            assert_eq!(send(client().post(format!("{base}/{then}/"))).await.status, status);
        }
        assert_eq!(bank.payments().await, [0; 0], "{then}");
    }
    assert_eq!(send(order(&format!("{base}/good"), "good")).await.status, 200);
    assert_eq!(bank.payments().await, [1]);
}

on_each!(a_repeat_does_not_wait_and_a_full_pool_is_a_503);
async fn a_repeat_does_not_wait_and_a_full_pool_is_a_503<DB: Db>(server: &Server) {
    let bank = Bank::<DB>::new(server).await;
    let first = serve_bank::<DB>(bank.keys(1).await, false).await;
    let replica = serve_bank::<DB>(bank.keys(1).await, true).await;
    // It has its replica's only connection, and its locks, until the test ends.
    tokio::spawn(order(&first, "id=1&millis=600000").send());
    eventually(async || claims(&bank).await == 1).await;
    tokio::time::sleep(Duration::from_millis(200)).await;
    for base in [&first, &replica] {
        for reply in join_all((0..10).map(|_| send(order(base, "id=1&millis=600000")))).await {
            assert_eq!(reply.header("x-error-code"), Some("idempotency_in_progress"));
        }
    }
    let (keyed, unkeyed) =
        tokio::join!(send(order(&first, "id=2")), send(client().post(format!("{first}/?id=3"))));
    assert_eq!([keyed.status, unkeyed.status], [503, 503]);
    assert_eq!(bank.payments().await, [0; 0]);
}

on_each!(replicas_start_together_and_one_runs);
async fn replicas_start_together_and_one_runs<DB: Db>(server: &Server) {
    let bank = Bank::<DB>::new(server).await;
    let all = join_all((0..6).map(|_| bank.keys(2))).await;
    let bases = join_all(all.into_iter().map(|keys| serve_bank::<DB>(keys, false))).await;
    let replies =
        join_all(bases.iter().cycle().take(30).map(|base| send(order(base, "id=1")))).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 200 && !is_replay(reply)).count(), 1);
    assert_eq!(bank.payments().await, [1]);
}

on_each!(a_handler_can_use_the_pool_itself);
async fn a_handler_can_use_the_pool_itself<DB: Db>(server: &Server) {
    let bank = Bank::<DB>::new(server).await;
    let pool = connect::<DB>(&bank.url, 1).await;
    let keys = Idempotency::transactional(SqlStore::new(pool.clone()).await.unwrap(), |_| {
        Some("user".into())
    });
    let pay = move |order| async move {
        bank::insert::<DB>(&mut pool.acquire().await.unwrap(), &order).await
    };
    let base = serve(axum::Router::new().fallback(pay).layer(keys.max_keys_per_caller(1))).await;
    for (query, status) in [("id=1", 200), ("id=1", 200), ("id=2", 429)] {
        assert_eq!(send(order(&base, query)).await.status, status);
    }
    assert_eq!(bank.payments().await, [1]);
}

on_each!(a_lease_is_renewed_while_the_handler_runs);
async fn a_lease_is_renewed_while_the_handler_runs<DB: Db>(server: &Server) {
    let bank = Bank::<DB>::new(server).await;
    let base = serve_bank::<DB>(bank.keys(2).await.lease(Duration::from_millis(300)), false).await;
    assert_eq!(send(order(&base, "id=1&millis=1000")).await.status, 200);
    assert_eq!(bank.payments().await, [1]);
}

on_each!(the_manuals_table_holds_format_1_and_expired_rows_go);
async fn the_manuals_table_holds_format_1_and_expired_rows_go<DB: Db>(server: &Server) {
    let bank = Bank::<DB>::new(server).await;
    let manual = include_str!("../../../../docs/transactions.md");
    let heading = format!("-- {}", DB::NAME);
    bank.run(
        manual
            .split("```")
            .flat_map(|block| block.split("\n\n"))
            .find_map(|part| part.split_once(&heading))
            .unwrap()
            .1
            .split_once('\n')
            .unwrap()
            .1,
    )
    .await;
    let rows: Vec<String> = (0..2500).map(|n| format!("('old{n}', '', {n})")).collect();
    bank.run(&format!("INSERT INTO api_envelope_keys_1 VALUES {}", rows.join(","))).await;
    bank.load("format-1.table.tsv").await;

    let keys = bank.keys(2).await.max_keys_per_caller(5);
    assert!(
        matches!(keys.begin("user", "done", b"pay").await, Ok(Attempt::Replay(result)) if result == "paid")
    );
    // The fixture counts five keys of this caller, until the year 2100.
    assert_eq!(
        keys.begin("user", "new", b"").await.unwrap_err().kind(),
        api_envelope::Builtin::RateLimited
    );
    eventually(async || claims(&bank).await == 2).await;
}

#[tokio::test]
async fn a_transaction_without_its_layer_is_a_500_that_says_so() {
    let app = axum::Router::new().fallback(async |_: Transaction<sqlx::Postgres>| "");
    let reply =
        send(order(&serve(app.layer(api_envelope::Contract::default().layer())).await, "id=1"))
            .await;
    assert!(
        reply.status == 500
            && reply.logs()[0].contains(
                "needs the layer `Idempotency::transactional`, with a store on PostgreSQL"
            )
    );
}
