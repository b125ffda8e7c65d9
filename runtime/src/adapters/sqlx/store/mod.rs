//! Idempotency records in a table.

mod dialect;
mod session;
mod transaction;

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use bytes::Bytes;
use sqlx::Pool;

use self::dialect::{BATCH, Value};
pub use self::{dialect::StoreDatabase, transaction::Transaction};
use crate::middleware::{
    BoxError,
    store::{IdempotencyStore, StoreFuture},
};

const SWEEP_INTERVAL: Duration = Duration::from_secs(10);
/// How often a step is tried while other replicas get in its way.
const TRIES: u32 = 5;

/// Keeps idempotency records in the table `api_envelope_keys_1`. Clones share it.
///
/// Give it to [`Idempotency::transactional`](crate::Idempotency::transactional), or use it as any other
/// store. It removes expired rows in the background, 1,000 at a time.
pub struct SqlStore<DB: StoreDatabase>(Arc<Shared<DB>>);

struct Shared<DB: StoreDatabase> {
    pool: Pool<DB>,
    /// The records of the requests that run in this process, so that a repeat needs no connection.
    running: Mutex<HashMap<String, Bytes>>,
    /// `None` during a sweep.
    next_sweep: Mutex<Option<Instant>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn millis(duration: Duration) -> Value<'static> {
    Value::Millis(duration.as_nanos().div_ceil(1_000_000).min(1 << 60) as i64)
}

impl<DB: StoreDatabase> SqlStore<DB> {
    /// A store on this pool. It creates its table if that is missing, and needs no right to if it is there.
    pub async fn new(pool: Pool<DB>) -> Result<Self, sqlx::Error> {
        let (mut connection, mut tries) = (pool.acquire().await?, 1..TRIES);
        while DB::read(&mut connection, DB::STATEMENTS.read, "").await.is_err() {
            // Of two replicas that create it at once, one can fail.
            match (DB::change(&mut connection, DB::STATEMENTS.create, &[]).await, tries.next()) {
                (Err(error), None) => return Err(error),
                (Ok(_), None) => _ = DB::read(&mut connection, DB::STATEMENTS.read, "").await?,
                _ => {}
            }
        }
        Ok(Self(Arc::new(Shared {
            pool,
            running: Mutex::default(),
            next_sweep: Mutex::new(Some(Instant::now())),
        })))
    }

    /// [`IdempotencyStore::swap`]. It reads first, and so a repeat waits for no lock.
    async fn swap_on(
        &self,
        connection: &mut DB::Connection,
        insert: &'static str,
        (key, expected, record, lifetime): (&str, &[u8], Option<&[u8]>, Duration),
    ) -> Result<Option<Bytes>, BoxError> {
        let sql = &DB::STATEMENTS;
        for _ in 0..TRIES {
            let row = DB::read(connection, sql.read, key).await?;
            let is_there = row.is_some();
            // A holder that has locked its row is committing, however late.
            if let Some((held, millis_left)) = row.filter(|(held, _)| held != expected)
                && (millis_left > 0
                    || DB::read(connection, sql.read_unlocked, key).await?.is_none())
            {
                return Ok(Some(held.into()));
            }
            let [name, expected] = [Value::Text(key), Value::Bytes(expected)];
            let matched = match record.map(Value::Bytes) {
                Some(record) if is_there => {
                    DB::change(
                        connection,
                        sql.replace_expired,
                        &[record, millis(lifetime), name, expected],
                    )
                    .await?
                }
                Some(record) => {
                    DB::change(connection, insert, &[name, record, millis(lifetime)]).await?
                }
                None if is_there => DB::change(connection, sql.delete, &[name, expected]).await?,
                None => return Ok(None),
            };
            if matched > 0 {
                self.sweep_if_due();
                return Ok(None);
            }
        }
        Err("the key's row changed each time that it was read".into())
    }

    fn sweep_if_due(&self) {
        if lock(&self.0.next_sweep).take_if(|due| *due <= Instant::now()).is_none() {
            return;
        }
        let store = self.clone();
        tokio::spawn(async move {
            if let Err(cause) = store.sweep().await {
                tracing::warn!(target: "api_envelope", %cause, "expired idempotency records were not removed");
            }
            *lock(&store.0.next_sweep) = Some(Instant::now() + SWEEP_INTERVAL);
        });
    }

    async fn sweep(&self) -> Result<(), sqlx::Error> {
        while DB::change(&mut *self.0.pool.acquire().await?, DB::STATEMENTS.sweep, &[]).await?
            >= BATCH
        {
            // Requests get their turn at the pool, and at SQLite's lock.
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        Ok(())
    }
}

impl<DB: StoreDatabase> IdempotencyStore for SqlStore<DB> {
    fn swap<'a>(
        &'a self,
        key: &'a str,
        expected: &'a [u8],
        record: Option<&'a [u8]>,
        lifetime: Duration,
    ) -> StoreFuture<'a, Option<Bytes>> {
        Box::pin(async move {
            let mut connection = self.0.pool.acquire().await?;
            self.swap_on(&mut connection, DB::STATEMENTS.insert, (key, expected, record, lifetime))
                .await
        })
    }
}

impl<DB: StoreDatabase> Clone for SqlStore<DB> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<DB: StoreDatabase> fmt::Debug for SqlStore<DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqlStore").field("database", &DB::NAME).finish_non_exhaustive()
    }
}
