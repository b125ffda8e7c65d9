//! Transactions that end early, and commits that fail.

use std::time::Duration;

use sqlx::{MySql, Postgres, Sqlite};

use super::{
    bank::{self, Bank, Db, on_each},
    is_replay,
    script::{
        Stage,
        Step::{self, *},
        ignore, is_final_500, is_retried, must, rows,
    },
};
use crate::support::{
    databases::{self, Server},
    proxy::delaying,
    redis::eventually,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Seen {
    /// It ran once, left this many rows, and its answer with this status was replayed.
    Once(u16, usize),
    /// It left no row, and ran again each time.
    Freed(u16),
}

async fn observe<DB: Db>(bank: &Bank<DB>, stage: &Stage, id: i64, steps: &[Step]) -> Seen {
    let replies = stage.three_times(id, steps).await;
    let (first, runs, rows) = (&replies[0], stage.witness.runs(id).len(), rows(bank, id).await);
    if replies.iter().all(is_retried) && runs == 3 && rows.is_empty() {
        return Seen::Freed(first.status);
    }
    let is_once = runs == 1 && replies[1..].iter().all(|it| is_replay(it) && it.body == first.body);
    assert!(
        is_once && !is_retried(first),
        "{steps:?} ran {runs} times, left {rows:?}: {replies:#?}"
    );
    if first.status == 500 {
        assert!(
            is_final_500(first)
                && first
                    .logs()
                    .iter()
                    .any(|line| line.contains("`Transaction`")
                        || line.contains("refused the commit"))
        );
    }
    Seen::Once(first.status, rows.len())
}

async fn assert_all<DB: Db>(bank: &Bank<DB>, table: &[(&[Step], Seen)]) {
    let stage = Stage::at(bank, 1).await;
    for ((steps, expected), id) in table.iter().zip(1..) {
        assert_eq!(observe(bank, &stage, id, steps).await, *expected, "{steps:?}");
    }
}

#[tokio::test]
async fn on_mysql_nothing_is_written_after_the_transaction_has_ended() {
    for server in databases::mysql() {
        let bank = Bank::<MySql>::new(&server).await;
        bank.run("CREATE TABLE other (id INT)").await;
        // The MariaDB of the tests has no table for procedures.
        let mut procedure = ignore("BEGIN NOT ATOMIC COMMIT; END");
        if server.is_mysql() {
            bank.run("CREATE PROCEDURE commits() COMMIT").await;
            procedure = ignore("CALL commits()");
        }
        let (truncate, rollback) = (ignore("TRUNCATE other"), ignore("ROLLBACK"));
        let writable = ignore("SET SESSION TRANSACTION READ WRITE");
        assert_all(
            &bank,
            &[
                (&[rollback.clone(), Write], Seen::Freed(503)),
                (&[Write, rollback.clone(), Write, truncate.clone()], Seen::Freed(503)),
                (&[rollback.clone(), ignore("BEGIN"), Write, ignore("COMMIT")], Seen::Freed(503)),
                (&[Write, ignore("ROLLBACK AND CHAIN"), Write], Seen::Freed(503)),
                (&[Write, CancelBegin, Write], Seen::Freed(503)),
                (&[Write, rollback.clone(), Decline], Seen::Once(403, 0)),
                (&[Write, truncate.clone()], Seen::Once(500, 1)),
                (&[Write, truncate, Write, Fail], Seen::Once(500, 1)),
                (&[Write, procedure], Seen::Once(500, 1)),
                (&[Write, ignore("BEGIN"), Panic], Seen::Once(500, 1)),
                (&[Write, ignore("LOCK TABLES other READ")], Seen::Once(500, 1)),
                (&[Write, ignore("COMMIT"), Decline], Seen::Once(403, 1)),
                (&[rollback, writable.clone(), Write, ignore("COMMIT")], Seen::Once(500, 1)),
                (&[writable, Write], Seen::Once(200, 1)),
                (&[ignore("SET autocommit = 0"), Write], Seen::Once(200, 1)),
                (&[Write, ignore("SELECT * FROM nowhere"), Write], Seen::Once(200, 2)),
            ],
        )
        .await;
    }
}

#[tokio::test]
async fn on_sqlite_the_key_is_freed_only_if_nothing_was_committed() {
    let bank = Bank::<Sqlite>::new(&databases::sqlite().next().unwrap()).await;
    bank.run("CREATE TABLE one (id INT PRIMARY KEY); INSERT INTO one VALUES (1)").await;
    const CONFLICT: &str = "INSERT OR ROLLBACK INTO one VALUES (1)";
    assert_all(
        &bank,
        &[
            (&[ignore(CONFLICT), Write], Seen::Once(500, 1)),
            (&[Write, ignore(CONFLICT)], Seen::Freed(503)),
            (&[Write, must(CONFLICT)], Seen::Freed(500)),
            (&[Write, ignore(CONFLICT), Decline], Seen::Once(403, 0)),
            (&[Write, ignore("ROLLBACK"), ignore("BEGIN"), Write], Seen::Freed(503)),
            (&[Write, ignore("COMMIT")], Seen::Once(500, 1)),
            (&[Write, ignore("COMMIT"), Fail], Seen::Once(500, 1)),
            (&[Write, ignore("COMMIT"), Decline], Seen::Once(403, 1)),
            (&[Write, ignore("CREATE TABLE other (id INT)")], Seen::Once(200, 1)),
        ],
    )
    .await;
}

#[tokio::test]
async fn on_postgres_a_success_has_its_rows() {
    for server in databases::postgres() {
        let bank = Bank::<Postgres>::new(&server).await;
        let [fail, rollback, commit, begin] =
            ["SELECT 1 / 0", "ROLLBACK", "COMMIT", "BEGIN"].map(ignore);
        assert_all(
            &bank,
            &[
                (&[Write, fail.clone()], Seen::Freed(503)),
                (&[Write, Savepoint(vec![must("SELECT 1 / 0")], true)], Seen::Freed(500)),
                (&[Write, Nested(vec![fail.clone()], false), Write], Seen::Once(200, 2)),
                (&[rollback.clone(), Write], Seen::Once(500, 1)),
                (&[rollback.clone(), Write, Decline], Seen::Once(500, 1)),
                (&[CancelBegin, Write, Fail], Seen::Once(500, 1)),
                (
                    &[rollback.clone(), Write, begin.clone(), must("SELECT 1 / 0")],
                    Seen::Once(500, 1),
                ),
                (&[Write, ignore("COMMIT AND CHAIN"), must("SELECT 1 / 0")], Seen::Once(500, 1)),
                (&[commit.clone(), begin, Write, fail.clone(), commit.clone()], Seen::Once(500, 0)),
                (&[Write, commit.clone(), Decline], Seen::Once(403, 1)),
                (&[Write, ignore("RESET ALL"), Write], Seen::Once(200, 2)),
                (&[ignore("SET TRANSACTION READ ONLY")], Seen::Once(500, 0)),
            ],
        )
        .await;

        // These are known only if no other transaction on the server has ended the other way meanwhile.
        let (stage, mut ids) = (Stage::at(&bank, 1).await, 100..);
        for (steps, known, unknown) in [
            (&[Write, CancelBegin][..], Seen::Freed(503), Seen::Once(500, 0)),
            (&[Write, fail, rollback.clone()], Seen::Freed(503), Seen::Once(500, 0)),
            (&[Write, ignore("ROLLBACK AND CHAIN")], Seen::Freed(503), Seen::Once(500, 0)),
            (&[Write, rollback, Decline], Seen::Once(403, 0), Seen::Once(500, 0)),
            (&[Write, commit, Write], Seen::Once(200, 2), Seen::Once(500, 2)),
        ] {
            eventually(async || {
                let id = ids.next().unwrap();
                let reply = stage.keyed(id, steps).await;
                let rows = rows(&bank, id).await.len();
                let seen = if is_retried(&reply) && rows == 0 {
                    Seen::Freed(reply.status)
                } else {
                    Seen::Once(reply.status, rows)
                };
                assert!(
                    seen == known || seen == unknown && is_final_500(&reply),
                    "{steps:?}: {seen:?}"
                );
                seen == known
            })
            .await;
        }
    }
}

/// `RESET ALL` removes the setting that marks the transaction, and a chain passes on its other traits.
#[tokio::test]
async fn on_postgres_a_later_transaction_does_not_pass_for_the_first() {
    let resets =
        ["RESET ALL", "RESET api_envelope.transaction", "SET api_envelope.transaction TO DEFAULT"];
    for server in databases::postgres() {
        let bank = Bank::<Postgres>::new(&server).await;
        let (stage, mut ids) = (Stage::at(&bank, 1).await, 1..);
        let mut seen =
            async |steps: &[Step]| observe(&bank, &stage, ids.next().unwrap(), steps).await;
        for (reset, id) in resets.map(must).into_iter().zip(1000..) {
            for restart in ["ROLLBACK AND CHAIN", "ROLLBACK; BEGIN DEFERRABLE"].map(must) {
                let steps = [Write, must("COMMIT AND CHAIN"), Write, restart, reset.clone(), Write];
                assert_eq!(seen(&steps).await, Seen::Once(500, 1), "{steps:?}");
            }
            for restart in ["COMMIT AND CHAIN", "COMMIT; BEGIN DEFERRABLE"].map(must) {
                let steps = [Write, restart.clone(), reset.clone(), Fail];
                assert_eq!(seen(&steps).await, Seen::Once(500, 1), "{steps:?}");
                let steps = [Write, reset.clone(), restart, must("SELECT 1 / 0")];
                assert_eq!(seen(&steps).await, Seen::Once(500, 1), "{steps:?}");
            }
            // On a busy server it is not known that nothing was committed.
            let lost = [Write, must("ROLLBACK AND CHAIN"), reset.clone()];
            let reply = stage.keyed(id, &lost).await;
            assert!(reply.status == 503 || is_final_500(&reply), "{lost:?}: {reply:?}");

            let undone = Savepoint(vec![reset.clone(), Write], false);
            assert_eq!(seen(&[undone, reset.clone(), Write]).await, Seen::Once(200, 1));
            assert_eq!(seen(&[Write, reset.clone(), Fail]).await, Seen::Freed(502));
            assert_eq!(seen(&[Write, reset, must("SELECT 1 / 0")]).await, Seen::Freed(500));
        }
    }
}

/// Two requests lock two rows in opposite orders. The one that loses is sent again.
async fn deadlock<DB: Db>(server: &Server, second_lock: fn(String) -> Vec<Step>) {
    let bank = Bank::<DB>::new(server).await;
    bank.run(
        "CREATE TABLE locks (id INT PRIMARY KEY, n INT); INSERT INTO locks VALUES (1, 0), (2, 0)",
    )
    .await;
    let stage = Stage::at(&bank, 1).await;
    let lock = |id| format!("UPDATE locks SET n = n + 1 WHERE id = {id}");
    let steps = |id| [vec![Write, Try(lock(id)), Meet(2)], second_lock(lock(3 - id))].concat();
    let [one, two] = [1, 2].map(steps);
    let (first, second) = tokio::join!(stage.keyed(1, &one), stage.keyed(2, &two));
    let (id, lost) = if first.status == 200 { (2, second) } else { (1, first) };
    assert!(is_retried(&lost), "{lost:?} {:?}", lost.logs());
    assert_eq!(rows(&bank, id).await, [0; 0]);
    assert_eq!(stage.keyed(id, &steps(id)).await.status, 200);
    assert_eq!(rows(&bank, id).await, stage.witness.runs(id)[1].written);
    assert_eq!(bank.run("SELECT count(*) FROM locks WHERE n = 2").await, [2]);
}

#[tokio::test]
async fn a_deadlock_frees_the_key_whether_it_is_returned_or_ignored() {
    let ways: [fn(String) -> Vec<Step>; 3] = [
        |lock| vec![Try(lock)],
        |lock| vec![Nested(vec![Try(lock)], true)],
        |lock| vec![Ignore(lock), Write],
    ];
    for way in ways {
        for server in databases::postgres() {
            deadlock::<Postgres>(&server, way).await;
        }
        for server in databases::mysql() {
            deadlock::<MySql>(&server, way).await;
        }
    }
}

#[tokio::test]
async fn a_commit_that_breaks_a_constraint_is_not_retried() {
    async fn on<DB: Db>(server: &Server) {
        let bank = Bank::<DB>::new(server).await;
        bank.run(
            "CREATE TABLE parents (id INT PRIMARY KEY);
            CREATE TABLE children (parent INT REFERENCES parents DEFERRABLE INITIALLY DEFERRED)",
        )
        .await;
        let orphan = [Write, must("INSERT INTO children VALUES (7)")];
        assert_all(&bank, &[(&orphan, Seen::Once(500, 0)), (&orphan, Seen::Once(500, 0))]).await;
        let unkeyed = Stage::at(&bank, 1).await.unkeyed(3, &orphan).await;
        assert!(
            is_final_500(&unkeyed)
                && unkeyed.logs().concat().to_lowercase().contains("foreign key")
        );
    }
    for server in databases::postgres() {
        on::<Postgres>(&server).await;
    }
    on::<Sqlite>(&databases::sqlite().next().unwrap()).await;
}

#[tokio::test]
async fn a_commit_that_a_trigger_stops_is_classed_by_its_code() {
    for server in databases::postgres() {
        let bank = Bank::<Postgres>::new(&server).await;
        bank.run(
            "CREATE TABLE codes (code TEXT);
            CREATE FUNCTION stop() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE USING ERRCODE = NEW.code; END $$;
            CREATE CONSTRAINT TRIGGER stop AFTER INSERT ON codes INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION stop()",
        )
        .await;
        let with = |code| [Write, Try(format!("INSERT INTO codes VALUES ('{code}')"))];
        assert_all(
            &bank,
            &[
                (&with("P0001"), Seen::Once(500, 0)),
                (&with("22003"), Seen::Once(500, 0)),
                (&with("40001"), Seen::Freed(503)),
                (&with("40P01"), Seen::Freed(503)),
                (&with("53100"), Seen::Freed(503)),
            ],
        )
        .await;
    }
}

#[tokio::test]
async fn a_connection_that_is_killed_frees_the_key() {
    for server in databases::postgres() {
        let kill = "SELECT pg_terminate_backend(pg_backend_pid())";
        let table = [
            (&[Write, must(kill)][..], Seen::Freed(500)),
            (&[Write, ignore(kill)], Seen::Freed(503)),
        ];
        assert_all(&Bank::<Postgres>::new(&server).await, &table).await;
    }
    for server in databases::mysql() {
        let kill = "KILL CONNECTION_ID()";
        let table = [
            (&[Write, must(kill)][..], Seen::Freed(500)),
            (&[Write, ignore(kill)], Seen::Freed(503)),
        ];
        assert_all(&Bank::<MySql>::new(&server).await, &table).await;
        let after_a_commit = [Write, ignore("COMMIT"), must(kill)];
        assert_all(&Bank::<MySql>::new(&server).await, &[(&after_a_commit, Seen::Once(500, 1))])
            .await;
    }
}

#[tokio::test]
async fn on_mysql_a_connection_whose_answers_are_out_of_step_is_not_committed() {
    for server in databases::mysql() {
        let bank = Bank::<MySql>::new(&server).await;
        let url = delaying(&bank.url, |_| Duration::from_millis(1)).await;
        let stage = Stage::with::<MySql>(async || bank::keys::<MySql>(&url, 1).await).await;
        for (last, status, id) in [(Wait(0), 503, 1), (Fail, 502, 4)] {
            let steps = [Write, CancelPrepare, last];
            assert_eq!(observe(&bank, &stage, id, &steps).await, Seen::Freed(status));
            assert_eq!(stage.unkeyed(id + 1, &steps).await.status, status);
            assert_eq!(stage.keyed(id + 2, &[Write]).await.status, 200);
        }
        assert_eq!(bank.payments().await, [30_000, 60_000]);
    }
}

on_each!(with_no_key_a_client_is_not_told_to_repeat_what_was_committed);
async fn with_no_key_a_client_is_not_told_to_repeat_what_was_committed<DB: Db>(server: &Server) {
    let bank = Bank::<DB>::new(server).await;
    let stage = Stage::at(&bank, 1).await;
    for id in [1, 2] {
        assert!(is_final_500(&stage.unkeyed(id, &[Write, ignore("COMMIT"), Fail]).await));
        assert_eq!(rows(&bank, id).await.len(), 1);
    }
}
