//! Handlers made of random steps, held to the three guarantees of docs/transactions.md.

use std::time::Duration;

use fastrand::Rng;
use futures_util::{StreamExt, stream};

use super::{
    bank::{Bank, Db, on_each},
    is_replay,
    script::{Stage, Step, ignore, is_final_500, is_retried, must, rows},
};
use crate::support::databases::Server;

/// A renewal comes after a third of it.
const LEASE: Duration = Duration::from_millis(150);
const FAILS: &str = "INSERT INTO one VALUES (1)";

fn step<DB: Db>(rng: &mut Rng, depth: u8) -> Step {
    let inner = |rng: &mut Rng| (0..rng.u8(1..3)).map(|_| step::<DB>(rng, depth + 1)).collect();
    match rng.u8(..24) {
        0 | 1 => ignore("COMMIT"),
        2 | 3 => ignore("ROLLBACK"),
        4 => ignore("BEGIN"),
        5 => ignore(&format!("CREATE TABLE t{} (id INT)", rng.u64(..))),
        6 => ignore(FAILS),
        7 if DB::NAME == "SQLite" => ignore("INSERT OR ROLLBACK INTO one VALUES (1)"),
        7 => ignore("SELECT * FROM nowhere"),
        8 | 9 if depth < 2 => Step::Nested(inner(rng), rng.bool()),
        10 | 11 if depth < 2 => Step::Savepoint(inner(rng), rng.bool()),
        12 => Step::CancelBegin,
        13 if depth == 0 => Step::Wait(70),
        14 => rng.choice([Step::Panic, Step::Decline, Step::Fail, must(FAILS)]).unwrap(),
        15 if DB::NAME == "PostgreSQL" => {
            ignore(rng.choice(["RESET ALL", "COMMIT AND CHAIN"]).unwrap())
        }
        _ => Step::Write,
    }
}

fn is_well_behaved(steps: &[Step]) -> bool {
    steps.iter().all(|step| match step {
        Step::Nested(steps, _) | Step::Savepoint(steps, _) => is_well_behaved(steps),
        step => matches!(step, Step::Write | Step::Wait(_)),
    })
}

async fn check<DB: Db>(bank: &Bank<DB>, stage: &Stage, id: i64, steps: &[Step]) -> u16 {
    let has_key = id % 5 != 0;
    let replies = match has_key {
        true => stage.three_times(id, steps).await.into(),
        false => vec![stage.unkeyed(id, steps).await],
    };
    let (rows, runs) = (rows(bank, id).await, stage.witness.runs(id));
    let logs: Vec<_> = replies.iter().map(|reply| (reply.status, reply.logs())).collect();
    let context = format!("request {id}: {steps:?}\nrows {rows:?}\n{runs:?}\n{logs:#?}");

    // The handler runs again after each answer that invites a retry, and after no other.
    let last = replies.iter().position(|reply| !is_retried(reply)).unwrap_or(replies.len() - 1);
    let answer = &replies[last];
    assert_eq!(runs.len(), last + 1, "{context}");
    for repeat in &replies[last + 1..] {
        assert!(
            is_replay(repeat) && (repeat.status, &repeat.body) == (answer.status, &answer.body),
            "{context}"
        );
    }
    assert!(rows.iter().all(|row| row % 10_000 / 100 == last as i64), "{context}");
    // With no key, a panic goes past the middleware, which then only rolls back.
    let is_promised = has_key || !format!("{steps:?}").contains("Panic");
    match answer.status {
        200 => assert!(runs[last].written.iter().all(|row| rows.contains(row)), "{context}"),
        _ if is_retried(answer) => assert!(rows.is_empty() || !is_promised, "{context}"),
        status => assert!(status == 403 || is_final_500(answer), "{context}"),
    }
    // On a machine that stalls, a lease this short can run out and be swept.
    if is_well_behaved(steps) && !context.contains("lease was lost") {
        assert!(replies[0].status == 200 && rows == runs[0].written, "{context}");
    }
    answer.status
}

on_each!(whatever_a_handler_does_its_answer_is_true);
async fn whatever_a_handler_does_its_answer_is_true<DB: Db>(server: &Server) {
    let bank = Bank::<DB>::new(server).await;
    bank.run("CREATE TABLE one (id INT PRIMARY KEY); INSERT INTO one VALUES (1)").await;
    let stage = Stage::with::<DB>(async || bank.keys(4).await.lease(LEASE)).await;
    let number =
        |name, default| std::env::var(name).map_or(default, |text: String| text.parse().unwrap());
    let mut rng = Rng::with_seed(number("TEST_SEED", 23));
    let scripts: Vec<Vec<Step>> = (0..number("TEST_HANDLERS", 150))
        .map(|_| (0..rng.u8(1..7)).map(|_| step::<DB>(&mut rng, 0)).collect())
        .collect();
    let checks = scripts.iter().zip(1..).map(|(steps, id)| check(&bank, &stage, id, steps));
    let at_once = if DB::NAME == "SQLite" { 1 } else { 3 };
    let statuses: Vec<u16> = stream::iter(checks).buffered(at_once).collect().await;
    assert!([200, 500, 503].iter().all(|status| statuses.contains(status)), "{statuses:?}");

    stage.drain().await;
    for (status, id) in statuses.into_iter().zip(1..) {
        let tasks = stage.witness.runs(id).iter().filter(|run| run.has_run_after_commit).count();
        assert_eq!(tasks, usize::from(status == 200), "request {id}");
    }
}
