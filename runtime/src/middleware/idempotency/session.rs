//! One request's transaction, whatever the database.

// Only a store on sqlx makes sessions.
#![cfg_attr(
    not(any(feature = "mysql", feature = "postgres", feature = "sqlite")),
    allow(dead_code)
)]

use std::{
    any::Any,
    future::poll_fn,
    pin::{Pin, pin},
    sync::Arc,
    time::Duration,
};

use tokio::sync::watch;

use super::{
    Idempotency,
    answer::Answer,
    detach::{self, Detaching},
};
use crate::{
    contract::scope::Scope,
    error::{BuiltinError, source_chain},
    middleware::{
        BoxError,
        layer::round_trip::guarded,
        store::{IdempotencyStore, unavailable},
    },
};

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// The record to write with a transaction, which can commit only while the key holds `running`.
#[derive(Debug)]
pub struct Ending<'a> {
    pub(crate) key: &'a str,
    pub(crate) running: &'a [u8],
    pub(crate) record: &'a [u8],
    pub(crate) lifetime: Duration,
}

/// What became of a handler's writes, if the middleware did not commit them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It is known that none was committed.
    Undone,
    /// The handler itself committed some or all of them.
    Committed,
    /// The text says what the handler did.
    Unknown(&'static str),
}

/// Why a success is not sent.
#[derive(Debug)]
pub enum NotCommitted {
    /// Nothing was committed and a retry can succeed, or else the answer to the commit was lost.
    Transient(BoxError),
    /// Nothing was committed, and the database would refuse a retry too.
    Refused(BoxError),
    /// Writes were committed without the record, or may have been.
    Escaped(&'static str),
}

impl Fate {
    /// The failure that this is, unless nothing was committed.
    pub(crate) fn escaped(self) -> Option<NotCommitted> {
        match self {
            Self::Undone => None,
            Self::Committed => Some(NotCommitted::Escaped(
                "the handler committed its `Transaction` itself, by `COMMIT` or by a statement that commits",
            )),
            Self::Unknown(what) => Some(NotCommitted::Escaped(what)),
        }
    }
}

impl From<NotCommitted> for BuiltinError {
    fn from(failure: NotCommitted) -> Self {
        match failure {
            NotCommitted::Transient(cause) => unavailable(cause, Duration::from_secs(1)),
            NotCommitted::Refused(cause) => Self::internal(cause).never_retried(),
            NotCommitted::Escaped(what) => Self::internal(format!(
                "{what}. Its writes may have happened, so the request must not run again. Leave the end of the transaction to the middleware"
            ))
            .never_retried(),
        }
    }
}

/// A store as one request uses it. Its transaction begins when the handler asks for it.
pub(crate) trait Session: IdempotencyStore + Any {
    fn is_begun(&self) -> bool;

    /// Gives back the connection that claimed the key, unless the transaction has it.
    fn free_connection(&self);

    fn commit<'a>(&'a self, ending: Option<Ending<'a>>) -> BoxFuture<'a, Result<(), NotCommitted>>;

    fn roll_back(&self) -> BoxFuture<'_, Fate>;

    /// Takes what the handler gave to `after_commit`.
    fn take_tasks(&self) -> Vec<BoxFuture<'static, ()>>;

    /// Ends whatever is left. A request's extensions can outlive its response.
    fn close(&self);
}

/// What a session needs to know of its request and its settings.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    /// Whether the request's method is a write.
    pub(crate) is_write: bool,
    pub(crate) timeout: Duration,
    /// How long the end of a transaction may take.
    pub(crate) patience: Duration,
}

pub(crate) type Opener = Arc<dyn Fn(Terms) -> Arc<dyn Session> + Send + Sync>;

/// A session that closes when this is dropped.
pub(super) struct Open {
    pub(super) session: Arc<dyn Session>,
    pub(super) idempotency: Idempotency,
    pub(super) scope: Scope,
}

impl Drop for Open {
    fn drop(&mut self) {
        self.session.close();
    }
}

impl Open {
    pub(super) fn store(&self) -> Arc<dyn IdempotencyStore> {
        self.session.clone()
    }

    pub(super) fn free_connection(&self) {
        self.session.free_connection();
    }

    /// A handler that waits before it has the transaction may be waiting for the pool, so the connection
    /// of the claim is kept only until then.
    pub(super) async fn run<F: Future>(&self, handler: F) -> F::Output {
        let mut handler = pin!(handler);
        poll_fn(|cx| {
            let progress = handler.as_mut().poll(cx);
            self.free_connection();
            progress
        })
        .await
    }

    pub(super) async fn commit(&self, ending: Option<Ending<'_>>) -> Result<(), NotCommitted> {
        self.session.commit(ending).await?;
        self.after_commit().start();
        Ok(())
    }

    /// Rolls back after a failure. The error says why that failure cannot be the answer.
    pub(super) async fn roll_back(&self, answer: Answer) -> Result<Fate, NotCommitted> {
        match self.session.roll_back().await {
            // A handler can mean to keep some writes, such as a record of the refusal.
            Fate::Committed if !answer.invites_retry => Ok(Fate::Committed),
            fate => fate.escaped().map_or(Ok(fate), Err),
        }
    }

    pub(super) fn after_commit(&self) -> AfterCommit {
        AfterCommit {
            tasks: self.session.take_tasks(),
            scope: self.scope.clone(),
            _busy: self.idempotency.0.busy.subscribe(),
        }
    }

    /// Ends the transaction of a request that has no key. The error answers in place of the response.
    ///
    /// A client that hangs up during the commit does not stop it, or the tasks that come after it.
    pub(super) async fn end(self, answer: Answer) -> Result<(), BuiltinError> {
        let busy = self.idempotency.0.busy.subscribe();
        // The session has its own time limit.
        let ending = Detaching::new(Duration::MAX, async move {
            let _busy = busy;
            if answer.is_failure {
                // With no key, only an error that invites a retry can do harm.
                let failure = self.roll_back(answer).await.err();
                failure.filter(|_| answer.invites_retry).map_or(Ok(()), Err)
            } else {
                self.commit(None).await
            }
        });
        Ok(ending.await?)
    }
}

/// The tasks that wait for a commit.
pub(super) struct AfterCommit {
    tasks: Vec<BoxFuture<'static, ()>>,
    scope: Scope,
    _busy: watch::Receiver<()>,
}

impl AfterCommit {
    /// Runs them in the background, one after another.
    pub(super) fn start(self) {
        if self.tasks.is_empty() {
            return;
        }
        detach::spawn(async move {
            let Self { tasks, scope, _busy } = self;
            for task in tasks {
                if let Err(panic) = guarded(&scope, task).await {
                    tracing::error!(target: "api_envelope", cause = source_chain(&panic), "a task of `after_commit` failed");
                }
            }
        });
    }
}
