//! One request's claim and transaction.
//!
//! The claim is committed at once, so that a repeat can read it. The transaction ends by replacing exactly
//! that claim with the response, so of two holders at most one commits.

use std::{
    mem,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use bytes::Bytes;
use http::request::Parts;
use sqlx::pool::PoolConnection;
use tokio::{sync::Notify, time::timeout};

use super::{
    Claimed, SqlStore, StoreDatabase, Swap,
    begun::Begun,
    dialect::{Renewals, Run},
    lock,
};
use crate::middleware::{
    BoxError,
    idempotency::{
        Idempotency,
        session::{BoxFuture, Ending, Fate, NotCommitted, Session, Terms},
    },
    store::{IdempotencyStore, StoreFuture},
};

const KEPT: &str = "the `Transaction` outlived its handler, so it is rolled back; do not move it into a task or a body";
const STILL_KEPT: &str =
    "the handler moved its `Transaction` into a task or a body, which still has it";

enum Stage<DB: StoreDatabase> {
    Ready,
    Lent,
    Returned(Begun<DB>),
    /// The handler has ended.
    Ended,
    /// The request has been answered.
    Closed,
}

enum Claim {
    Unsent,
    /// The database has not answered, or the key was taken.
    Sent,
    /// The key and its record, which are among the store's running ones.
    Held(String, Bytes),
}

struct State<DB: StoreDatabase> {
    stage: Stage<DB>,
    claim: Claim,
    /// A connection that is kept for the next step, which then does not wait for the pool.
    spare: Option<PoolConnection<DB>>,
    was_renewed: bool,
    /// Whether the key's last write has begun. A renewal after that would take a freed key again.
    is_ending: bool,
    /// That of the claim.
    transaction_id: Option<i64>,
    tasks: Vec<BoxFuture<'static, ()>>,
}

pub(super) struct SqlSession<DB: StoreDatabase> {
    store: SqlStore<DB>,
    pub(super) terms: Terms,
    state: Mutex<State<DB>>,
    /// Tells that the transaction has come back.
    returned: Notify,
    /// A renewal holds this while it is on its way.
    renewal: tokio::sync::Mutex<()>,
    has_committed: Arc<AtomicBool>,
}

impl Idempotency {
    /// Keys in your own database, whose record is committed together with what a handler writes through
    /// its [`Transaction`](crate::Transaction). So the write happens once, wherever a process dies.
    ///
    /// An error response or a panic rolls the writes back. A request with no key has its transaction too.
    ///
    /// ```
    /// use api_envelope::{Idempotency, http::request::Parts, store::SqlStore};
    ///
    /// #[derive(Clone)]
    /// struct User { tenant: u64, id: u64 } // Your authentication puts it in the request.
    ///
    /// # #[tokio::main] async fn main() -> sqlx::Result<()> {
    /// let user = |request: &Parts| request.extensions.get::<User>().map(|user| format!("{}/{}", user.tenant, user.id));
    /// let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
    /// let keys = Idempotency::transactional(SqlStore::new(pool).await?, user);
    /// let app: axum::Router = axum::Router::new().layer(keys);
    /// # Ok(()) }
    /// ```
    pub fn transactional<DB: StoreDatabase>(
        store: SqlStore<DB>,
        caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self::new(store.clone(), caller).with_sessions(Arc::new(move |terms: Terms| {
            Arc::new(SqlSession::new(store.clone(), terms))
        }))
    }
}

impl<DB: StoreDatabase> SqlSession<DB> {
    fn new(store: SqlStore<DB>, terms: Terms) -> Self {
        let state = State {
            stage: Stage::Ready,
            claim: Claim::Unsent,
            spare: None,
            was_renewed: false,
            is_ending: false,
            transaction_id: None,
            tasks: Vec::new(),
        };
        Self {
            store,
            terms,
            state: Mutex::new(state),
            returned: Notify::new(),
            renewal: tokio::sync::Mutex::new(()),
            has_committed: Arc::default(),
        }
    }

    async fn connection(&self) -> Result<PoolConnection<DB>, sqlx::Error> {
        let spare = lock(&self.state).spare.take();
        match spare {
            Some(connection) => Ok(connection),
            None => self.store.0.pool.acquire().await,
        }
    }

    /// `None` if it is lent already, or the handler has ended.
    pub(super) fn lend(&self) -> Option<StoreFuture<'_, Begun<DB>>> {
        let stage = &mut lock(&self.state).stage;
        match mem::replace(stage, Stage::Lent) {
            Stage::Returned(begun) => Some(Box::pin(async { Ok(begun) })),
            Stage::Ready => Some(Box::pin(async {
                let mut run = Run::new(self.terms, self.has_committed.clone());
                run.earlier_id = lock(&self.state).transaction_id;
                let (store, connection) = (self.store.clone(), self.connection().await?);
                Ok(Begun::begin(store, connection, run, self.terms.patience).await?)
            })),
            other => {
                *stage = other;
                None
            }
        }
    }

    /// `None` if it never began. One that comes back too late is rolled back.
    pub(super) fn take_back(&self, begun: Option<Begun<DB>>) {
        let stage = &mut lock(&self.state).stage;
        if matches!(stage, Stage::Lent) {
            *stage = begun.map_or(Stage::Ready, Stage::Returned);
            self.returned.notify_one();
        }
    }

    pub(super) fn add_task(&self, task: BoxFuture<'static, ()>) {
        lock(&self.state).tasks.push(task);
    }

    fn is_lent(&self) -> bool {
        matches!(lock(&self.state).stage, Stage::Lent)
    }

    async fn claim(&self, swap: Swap<'_>) -> Result<Option<Bytes>, BoxError> {
        if let Some(held) = lock(&self.store.0.running).get(swap.key) {
            return Ok(Some(held.clone()));
        }
        let mut connection = self.connection().await?;
        match &mut *lock(&self.state) {
            State { stage: Stage::Closed, .. } => {
                return Err("the request has been answered".into());
            }
            state => state.claim = Claim::Sent,
        }
        let transaction_id = match self.store.claim_on(&mut connection, swap).await? {
            Claimed::Free { transaction_id } => transaction_id,
            Claimed::Held(held) => return Ok(Some(held)),
        };
        let mut state = lock(&self.state);
        if !matches!(state.stage, Stage::Closed) {
            let (key, record) = (swap.key.to_owned(), Bytes::copy_from_slice(swap.expected));
            lock(&self.store.0.running).insert(key.clone(), record.clone());
            (state.claim, state.spare) = (Claim::Held(key, record), Some(connection));
            state.transaction_id = transaction_id;
        }
        Ok(None)
    }

    async fn renew(&self, swap: Swap<'_>) -> Result<Option<Bytes>, BoxError> {
        // The renewal would wait for this very transaction, as any successor must.
        if self.store.dialect().has_one_writer()
            && self.is_begun()
            && !self.has_committed.load(SeqCst)
        {
            return Ok(None);
        }
        let mut connection = self.store.0.pool.acquire().await?;
        let _on_its_way = self.renewal.lock().await;
        match &mut *lock(&self.state) {
            State { stage: Stage::Ended | Stage::Closed, .. } | State { is_ending: true, .. } => {
                return Ok(None);
            }
            state => state.was_renewed = true,
        }
        self.store.swap_on(&mut connection, swap).await
    }

    /// Stores a record or frees the key, after any renewal that is on its way.
    async fn write(&self, swap: Swap<'_>) -> Result<Option<Bytes>, BoxError> {
        {
            let state = &mut *lock(&self.state);
            state.is_ending = matches!(state.claim, Claim::Held(..));
        }
        drop(self.renewal.lock().await);
        self.store.swap_on(&mut *self.connection().await?, swap).await
    }
}

impl<DB: StoreDatabase> IdempotencyStore for SqlSession<DB> {
    fn swap<'a>(
        &'a self,
        key: &'a str,
        expected: &'a [u8],
        record: Option<&'a [u8]>,
        lifetime: Duration,
    ) -> StoreFuture<'a, Option<Bytes>> {
        let swap = Swap { key, expected, record, lifetime };
        match (&lock(&self.state).claim, record == Some(expected)) {
            (Claim::Held(..), true) => Box::pin(self.renew(swap)),
            (_, true) => Box::pin(self.claim(swap)),
            // A request that got no connection for its claim needs none to undo it.
            (Claim::Unsent, false) => Box::pin(async { Ok(None) }),
            (_, false) => Box::pin(self.write(swap)),
        }
    }
}

impl<DB: StoreDatabase> Session for SqlSession<DB> {
    fn is_begun(&self) -> bool {
        matches!(lock(&self.state).stage, Stage::Lent | Stage::Returned(_))
    }

    fn free_connection(&self) {
        lock(&self.state).spare = None;
    }

    fn commit<'a>(&'a self, ending: Option<Ending<'a>>) -> BoxFuture<'a, Result<(), NotCommitted>> {
        Box::pin(async move {
            let begun = match &mut *lock(&self.state) {
                State { stage: Stage::Lent, .. } => None,
                state => Some((mem::replace(&mut state.stage, Stage::Ended), state.was_renewed)),
            };
            let Some((Stage::Returned(begun), was_renewed)) = begun else {
                let fate = self.roll_back().await;
                return Err(fate.escaped().unwrap_or(NotCommitted::Transient(KEPT.into())));
            };
            let renewals =
                was_renewed.then_some(Renewals { pool: &self.store.0.pool, turn: &self.renewal });
            let (outcome, connection) = begun.commit(ending, renewals).await;
            lock(&self.state).spare = connection;
            outcome
        })
    }

    fn roll_back(&self) -> BoxFuture<'_, Fate> {
        Box::pin(async {
            // Only the transaction's own connection can say what became of it.
            let comes_back = async {
                while self.is_lent() {
                    self.returned.notified().await;
                }
            };
            if self.terms.is_write {
                _ = timeout(self.terms.timeout, comes_back).await;
            }
            let stage = mem::replace(&mut lock(&self.state).stage, Stage::Ended);
            match stage {
                Stage::Returned(begun) => {
                    let (fate, connection) = begun.roll_back().await;
                    lock(&self.state).spare = connection;
                    fate
                }
                Stage::Lent if self.terms.is_write => Fate::Unknown(STILL_KEPT),
                _ => Fate::Undone,
            }
        })
    }

    fn take_tasks(&self) -> Vec<BoxFuture<'static, ()>> {
        mem::take(&mut lock(&self.state).tasks)
    }

    fn close(&self) {
        let mut state = lock(&self.state);
        if let Claim::Held(key, record) = &state.claim {
            let mut running = lock(&self.store.0.running);
            if running.get(key) == Some(record) {
                running.remove(key);
            }
        }
        let left = (
            mem::replace(&mut state.stage, Stage::Closed),
            state.spare.take(),
            mem::take(&mut state.tasks),
        );
        // A task is the user's code, and is dropped with no lock held.
        drop(state);
        drop(left);
    }
}
