//! Idempotency records in a table.

mod begun;
mod dialect;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
mod session;
#[cfg(feature = "sqlite")]
mod sqlite;
mod statements;
mod transaction;

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use bytes::Bytes;
use sqlx::Pool;

pub use self::{dialect::StoreDatabase, transaction::Transaction};
use self::{
    dialect::{Dialect, Row, Value},
    statements::BATCH,
};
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
    dialect: Box<dyn Dialect<DB>>,
    /// The records of the requests that run in this process, so that a repeat needs no connection.
    running: Mutex<HashMap<String, Bytes>>,
    /// `None` during a sweep.
    next_sweep: Mutex<Option<Instant>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

enum Claimed {
    /// The key was free, and now has our claim. The id means something only on PostgreSQL.
    Free {
        transaction_id: Option<i64>,
    },
    Held(Bytes),
}

/// The arguments of [`IdempotencyStore::swap`].
#[derive(Clone, Copy)]
struct Swap<'a> {
    key: &'a str,
    expected: &'a [u8],
    record: Option<&'a [u8]>,
    lifetime: Duration,
}

impl<DB: StoreDatabase> SqlStore<DB> {
    /// A store on this pool. It creates its table if that is missing, and needs no right to if it is there.
    ///
    /// The store keeps to the table that it finds now, and to the role that the pool's connections have
    /// now, whatever a handler changes later.
    pub async fn new(pool: Pool<DB>) -> Result<Self, sqlx::Error> {
        let dialect = DB::__dialect(&mut *pool.acquire().await?).await?;
        Ok(Self(Arc::new(Shared {
            pool,
            dialect,
            running: Mutex::default(),
            next_sweep: Mutex::new(Some(Instant::now())),
        })))
    }

    fn dialect(&self) -> &dyn Dialect<DB> {
        &*self.0.dialect
    }

    /// [`swap_on`](Self::swap_on), for a claim that is new and that a transaction will end.
    async fn claim_on(
        &self,
        connection: &mut DB::Connection,
        swap: Swap<'_>,
    ) -> Result<Claimed, BoxError> {
        if let Some(sql) = &self.dialect().statements().read_or_claim {
            let values =
                [Value::Text(swap.key), Value::Bytes(swap.expected), Value::millis(swap.lifetime)];
            match self.dialect().read(connection, sql, &values).await {
                Ok(Some((held, id))) if held == swap.expected => {
                    self.sweep_if_due();
                    return Ok(Claimed::Free { transaction_id: Some(id) });
                }
                Ok(Some((held, 1..))) => return Ok(Claimed::Held(held.into())),
                // The row has expired, or another replica is writing it. A server that takes no writes
                // can still give a replay.
                Ok(_) | Err(sqlx::Error::Database(_)) => {}
                Err(error) => return Err(error.into()),
            }
        }
        let held = self.swap_on(connection, swap).await?;
        Ok(held.map_or(Claimed::Free { transaction_id: None }, Claimed::Held))
    }

    /// [`IdempotencyStore::swap`]. It reads first, and so a repeat waits for no lock.
    async fn swap_on(
        &self,
        connection: &mut DB::Connection,
        Swap { key, expected, record, lifetime }: Swap<'_>,
    ) -> Result<Option<Bytes>, BoxError> {
        let (dialect, sql) = (self.dialect(), self.dialect().statements());
        let (name, old, millis) =
            (Value::Text(key), Value::Bytes(expected), Value::millis(lifetime));
        let new =
            record.map(|record| if record == expected { old } else { Value::Private(record) });
        for _ in 0..TRIES {
            let row: Option<Row> = dialect.read(connection, &sql.read, &[name]).await?;
            let is_there = row.is_some();
            // A holder that has locked its row is committing, however late.
            if let Some((held, millis_left)) = row.filter(|(held, _)| held != expected)
                && (millis_left > 0
                    || dialect.read(connection, &sql.read_unlocked, &[name]).await?.is_none())
            {
                return Ok(Some(held.into()));
            }
            let matched = match new {
                Some(new) if is_there => {
                    dialect.change(connection, &sql.replace, &[new, millis, name, old]).await?
                }
                Some(new) => dialect.change(connection, &sql.insert, &[name, new, millis]).await?,
                None if is_there => dialect.change(connection, &sql.delete, &[name, old]).await?,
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
        let sql = &self.dialect().statements().sweep;
        while self.dialect().change(&mut *self.0.pool.acquire().await?, sql, &[]).await? >= BATCH {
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
            self.swap_on(&mut connection, Swap { key, expected, record, lifetime }).await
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
