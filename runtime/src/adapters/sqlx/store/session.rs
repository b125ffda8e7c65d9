//! One request's claim and transaction.
//!
//! The claim is committed at once, so that a repeat can read it. The transaction ends by replacing exactly
//! that claim with the response, so of two holders at most one commits.

use std::{
    mem,
    sync::{Arc, Mutex},
    time::Duration,
};

use bytes::Bytes;
use http::request::Parts;
use sqlx::{SqlSafeStr, pool::PoolConnection};

use super::{SqlStore, StoreDatabase, Value, lock, millis};
use crate::middleware::{
    idempotency::{
        Idempotency,
        session::{Ending, Session},
    },
    store::{IdempotencyStore, StoreFuture},
};

pub(super) type Begun<DB> = sqlx::Transaction<'static, DB>;

enum Stage<DB: StoreDatabase> {
    /// With the connection that claimed the key, while that is kept.
    Ready(Option<PoolConnection<DB>>),
    Lent,
    Returned(Begun<DB>),
    Ended,
}

pub(super) struct SqlSession<DB: StoreDatabase> {
    store: SqlStore<DB>,
    pub(super) timeout: Duration,
    is_write: bool,
    stage: Mutex<Stage<DB>>,
    /// The key and its record, once they are among the store's running ones.
    claim: Mutex<Option<(String, Bytes)>>,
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
    /// struct UserId(u64); // Your authentication puts it in the request.
    ///
    /// # #[tokio::main] async fn main() -> sqlx::Result<()> {
    /// let user = |request: &Parts| request.extensions.get::<UserId>().map(|user| user.0.to_string());
    /// let pool = sqlx::SqlitePool::connect("sqlite::memory:").await?;
    /// let keys = Idempotency::transactional(SqlStore::new(pool).await?, user);
    /// let app: axum::Router = axum::Router::new().layer(keys);
    /// # Ok(()) }
    /// ```
    pub fn transactional<DB: StoreDatabase>(
        store: SqlStore<DB>,
        caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self::new(store.clone(), caller).with_sessions(Arc::new(
            move |timeout: Duration, is_write: bool| {
                let stage = Mutex::new(Stage::Ready(None));
                Arc::new(SqlSession {
                    store: store.clone(),
                    timeout,
                    is_write,
                    stage,
                    claim: Mutex::default(),
                })
            },
        ))
    }
}

impl<DB: StoreDatabase> SqlSession<DB> {
    /// `None` if it is lent already, or the request has been answered.
    pub(super) fn lend(&self) -> Option<StoreFuture<'_, Begun<DB>>> {
        let mut stage = lock(&self.stage);
        let spare = match mem::replace(&mut *stage, Stage::Lent) {
            Stage::Ready(spare) => spare,
            Stage::Returned(transaction) => return Some(Box::pin(async { Ok(transaction) })),
            other => {
                *stage = other;
                return None;
            }
        };
        Some(Box::pin(async move {
            let connection = match spare {
                Some(connection) => connection,
                None => self.store.0.pool.acquire().await?,
            };
            Ok(Begun::begin(
                connection,
                Some(DB::STATEMENTS.begin[usize::from(self.is_write)].into_sql_str()),
            )
            .await?)
        }))
    }

    /// `None` if it never began. One that comes back too late is rolled back.
    pub(super) fn take_back(&self, transaction: Option<Begun<DB>>) {
        let mut stage = lock(&self.stage);
        if matches!(*stage, Stage::Lent) {
            *stage = transaction.map_or(Stage::Ready(None), Stage::Returned);
        }
    }

    fn finish(&self) -> Option<Begun<DB>> {
        match mem::replace(&mut *lock(&self.stage), Stage::Ended) {
            Stage::Returned(transaction) => Some(transaction),
            _ => None,
        }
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
        Box::pin(async move {
            let is_claim = record == Some(expected) && lock(&self.claim).is_none();
            if !is_claim {
                // A renewal would wait for this very transaction, as any successor must.
                let is_needless = record == Some(expected)
                    && DB::STATEMENTS.has_one_writer
                    && self.is_write
                    && self.is_begun();
                return if is_needless {
                    Ok(None)
                } else {
                    self.store.swap(key, expected, record, lifetime).await
                };
            }
            if let Some(held) = lock(&self.store.0.running).get(key) {
                return Ok(Some(held.clone()));
            }
            let mut connection = self.store.0.pool.acquire().await?;
            let held = self
                .store
                .swap_on(&mut connection, DB::STATEMENTS.claim, (key, expected, record, lifetime))
                .await?;
            if held.is_none() {
                let claim = (key.to_owned(), Bytes::copy_from_slice(expected));
                lock(&self.store.0.running).extend([claim.clone()]);
                *lock(&self.claim) = Some(claim);
                *lock(&self.stage) = Stage::Ready(Some(connection));
            }
            Ok(held)
        })
    }
}

impl<DB: StoreDatabase> Session for SqlSession<DB> {
    fn is_begun(&self) -> bool {
        matches!(*lock(&self.stage), Stage::Lent | Stage::Returned(_))
    }

    fn free_connection(&self) {
        if let Stage::Ready(spare) = &mut *lock(&self.stage) {
            *spare = None;
        }
    }

    fn commit<'a>(&'a self, ending: Option<Ending<'a>>) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let kept = "the `Transaction` outlived its handler, so it is rolled back; do not move it into a task or a body";
            let (mut transaction, sql) = (self.finish().ok_or(kept)?, &DB::STATEMENTS);
            let ended = |cause: sqlx::Error| {
                format!(
                    "the transaction cannot commit; its handler may have ignored an error: {cause}"
                )
            };
            if ending.is_none() || !sql.replace_checks {
                DB::change(&mut transaction, sql.check, &[]).await.map_err(ended)?;
            }
            if let Some(Ending { key, running, record, lifetime }) = ending {
                let values = [
                    Value::Bytes(record),
                    millis(lifetime),
                    Value::Text(key),
                    Value::Bytes(running),
                ];
                if DB::change(&mut transaction, sql.replace, &values).await.map_err(ended)? == 0 {
                    return Err(
                        "the idempotency key's lease was lost, so the transaction is rolled back"
                            .into(),
                    );
                }
            }
            Ok(transaction.commit().await?)
        })
    }

    fn roll_back(&self) -> StoreFuture<'_, ()> {
        Box::pin(async {
            match self.finish() {
                Some(transaction) => Ok(transaction.rollback().await?),
                None => Ok(()),
            }
        })
    }

    fn close(&self) {
        self.finish();
        if let Some((key, record)) = &*lock(&self.claim) {
            let mut running = lock(&self.store.0.running);
            if running.get(key) == Some(record) {
                running.remove(key);
            }
        }
    }
}
