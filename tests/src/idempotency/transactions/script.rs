//! A handler that does with its transaction whatever its request says.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use api_envelope::{
    Builtin, BuiltinError, Contract, Idempotency, Style, Success, Transaction, axum::Json,
};
use futures_util::FutureExt;
use serde::{Deserialize, Serialize};
use sqlx::Connection;

use super::bank::{Bank, Db};
use crate::support::{Reply, client, send, serve, serve_actix};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub enum Step {
    /// Inserts a payment, and ignores an error.
    Write,
    /// Runs it, and ignores an error.
    Ignore(String),
    /// Runs it, and returns an error as `?` does. That is a transient 500.
    Try(String),
    /// Runs the steps in `tx.begin()`, and commits that if the flag is set.
    Nested(Vec<Step>, bool),
    /// Runs the steps after a savepoint, and rolls back to it if the flag is not set.
    Savepoint(Vec<Step>, bool),
    /// Drops a `tx.begin()` that is on its way.
    CancelBegin,
    /// Drops a statement while it is being prepared.
    CancelPrepare,
    Wait(u64),
    /// Waits until this many requests have come here.
    Meet(usize),
    Panic,
    /// Returns a 403.
    Decline,
    /// Returns a 502.
    Fail,
}

pub fn ignore(sql: &str) -> Step {
    Step::Ignore(sql.into())
}

pub fn must(sql: &str) -> Step {
    Step::Try(sql.into())
}

#[derive(Clone, Debug, Default)]
pub struct Run {
    /// The payments that it was told are written, and did not take back by a savepoint.
    pub written: Vec<i64>,
    pub has_run_after_commit: bool,
    next: i64,
}

#[derive(Default)]
struct Log {
    runs: HashMap<i64, Vec<Run>>,
    met: usize,
}

/// What the handlers have done.
#[derive(Clone, Default)]
pub struct Witness(Arc<Mutex<Log>>);

impl Witness {
    pub fn runs(&self, id: i64) -> Vec<Run> {
        self.0.lock().unwrap().runs.get(&id).cloned().unwrap_or_default()
    }

    fn with<T>(&self, (id, run): (i64, usize), change: impl FnOnce(&mut Run) -> T) -> T {
        change(&mut self.0.lock().unwrap().runs.get_mut(&id).unwrap()[run])
    }

    /// The payments of run R of request N have the ids from 10000 N + 100 R on.
    async fn handle<DB: Db>(
        self,
        mut tx: Transaction<DB>,
        Json((id, steps)): Json<(i64, Vec<Step>)>,
    ) -> Result<Success<usize>, BuiltinError> {
        let run = {
            let mut log = self.0.lock().unwrap();
            let runs = log.runs.entry(id).or_default();
            runs.push(Run { next: id * 10_000 + runs.len() as i64 * 100, ..Run::default() });
            (id, runs.len() - 1)
        };
        let witness = self.clone();
        tx.after_commit(async move { witness.with(run, |run| run.has_run_after_commit = true) });
        self.play::<DB>(&mut tx, run, &steps).await?;
        Ok(Success(run.1))
    }

    fn play<'a, DB: Db>(
        &'a self,
        db: &'a mut DB::Connection,
        run: (i64, usize),
        steps: &'a [Step],
    ) -> futures_util::future::BoxFuture<'a, Result<(), BuiltinError>> {
        let internal = |cause| BuiltinError::new(Builtin::Internal).with_source(cause);
        Box::pin(async move {
            for step in steps {
                let before = self.with(run, |run| run.written.len());
                let take_back = || self.with(run, |run| run.written.truncate(before));
                match step {
                    Step::Write => {
                        let id = self.with(run, |run| (run.next, run.next += 1).0);
                        if DB::run(db, format!("INSERT INTO payments VALUES ({id})")).await.is_ok()
                        {
                            self.with(run, |run| run.written.push(id));
                        }
                    }
                    Step::Ignore(sql) => _ = DB::run(db, sql.clone()).await,
                    Step::Try(sql) => _ = DB::run(db, sql.clone()).await.map_err(internal)?,
                    Step::Nested(steps, commits) => {
                        let Ok(mut nested) = db.begin().await else { continue };
                        self.play::<DB>(&mut nested, run, steps).await?;
                        if !commits || nested.commit().await.is_err() {
                            take_back();
                        }
                    }
                    Step::Savepoint(steps, keeps) => {
                        let name = format!("s{}", fastrand::u32(..));
                        _ = DB::run(db, format!("SAVEPOINT {name}")).await;
                        self.play::<DB>(db, run, steps).await?;
                        if !keeps && DB::run(db, format!("ROLLBACK TO {name}")).await.is_ok() {
                            take_back();
                        }
                    }
                    // The answer can be there at once.
                    Step::CancelBegin => while let Some(Ok(_)) = db.begin().now_or_never() {},
                    Step::CancelPrepare => {
                        assert!(DB::insert_prepared(db, -1).now_or_never().is_none())
                    }
                    Step::Wait(millis) => tokio::time::sleep(Duration::from_millis(*millis)).await,
                    Step::Meet(count) => {
                        self.0.lock().unwrap().met += 1;
                        while self.0.lock().unwrap().met < *count {
                            tokio::time::sleep(Duration::from_millis(5)).await;
                        }
                    }
                    Step::Panic => panic!("in the handler"),
                    Step::Decline => return Err(Builtin::Forbidden.into()),
                    Step::Fail => return Err(Builtin::Upstream.into()),
                }
            }
            Ok(())
        })
    }
}

/// The handler, on axum and on actix-web. Requests with an odd id go to the second.
pub struct Stage {
    pub witness: Witness,
    bases: [String; 2],
    keys: [Idempotency; 2],
    client: reqwest::Client,
}

impl Stage {
    pub async fn at<DB: Db>(bank: &Bank<DB>, connections: u32) -> Self {
        Self::with::<DB>(async || bank.keys(connections).await).await
    }

    /// Each framework gets keys of its own, as two replicas have.
    pub async fn with<DB: Db>(keys: impl AsyncFn() -> Idempotency) -> Self {
        let patient = |keys: Idempotency| keys.store_timeout(Duration::from_secs(20));
        let (keys, witness) = ([keys().await, keys().await].map(patient), Witness::default());
        let (layer, seen) = (Contract::new(Style::Flat).layer(), witness.clone());
        let handler = move |tx: Transaction<DB>, body| seen.clone().handle(tx, body);
        let app = axum::Router::new().route("/", axum::routing::post(handler.clone()));
        let on_axum = serve(app.layer(keys[0].clone()).layer(layer.clone())).await;
        let second = keys[1].clone();
        let on_actix = serve_actix!(move || {
            let app = actix_web::App::new().route("/", actix_web::web::post().to(handler.clone()));
            app.wrap(second.clone()).wrap(layer.clone())
        });
        Self { witness, bases: [on_axum, on_actix], keys, client: client() }
    }

    fn request(&self, replica: i64, id: i64, steps: &[Step]) -> reqwest::RequestBuilder {
        let request = self.client.post(&self.bases[replica as usize % 2]).json(&(id, steps));
        request.timeout(Duration::from_secs(60))
    }

    pub async fn unkeyed(&self, id: i64, steps: &[Step]) -> Reply {
        send(self.request(id, id, steps)).await
    }

    pub async fn keyed_at(&self, replica: i64, id: i64, steps: &[Step]) -> Reply {
        send(self.request(replica, id, steps).header("idempotency-key", id)).await
    }

    pub async fn keyed(&self, id: i64, steps: &[Step]) -> Reply {
        self.keyed_at(id, id, steps).await
    }

    /// Sends one key three times, to each replica in turn.
    pub async fn three_times(&self, id: i64, steps: &[Step]) -> [Reply; 3] {
        [
            self.keyed(id, steps).await,
            self.keyed_at(id + 1, id, steps).await,
            self.keyed(id, steps).await,
        ]
    }

    pub async fn drain(&self) {
        self.keys[0].drain().await;
        self.keys[1].drain().await;
    }
}

/// The payments of one request, as another connection sees them.
pub async fn rows<DB: Db>(bank: &Bank<DB>, id: i64) -> Vec<i64> {
    let (first, last) = (id * 10_000, id * 10_000 + 9999);
    bank.run(&format!("SELECT id FROM payments WHERE id BETWEEN {first} AND {last} ORDER BY id"))
        .await
}

pub fn is_retried(reply: &Reply) -> bool {
    reply.header("x-should-retry") == Some("true")
}

/// Whether it is the internal error that says not to retry.
pub fn is_final_500(reply: &Reply) -> bool {
    (reply.status, reply.header("x-should-retry"), reply.header("x-error-code"))
        == (500, Some("false"), Some("internal_server_error"))
}
