//! A connection that has a handler's transaction. It goes back to the pool only once that has ended.

use std::{mem, time::Duration};

use sqlx::pool::PoolConnection;
use tokio::time::timeout;

use super::{
    SqlStore, StoreDatabase,
    dialect::{Renewals, Run, Value},
};
use crate::middleware::idempotency::{
    detach,
    session::{Ending, Fate, NotCommitted},
};

/// If this is dropped, the transaction is rolled back in the background, or the connection is closed.
pub(super) struct Begun<DB: StoreDatabase> {
    /// `None` once it has been given up.
    connection: Option<PoolConnection<DB>>,
    store: SqlStore<DB>,
    run: Run,
    patience: Duration,
    /// Whether a drop can still roll back. It cannot once that has been tried.
    can_roll_back: bool,
}

impl<DB: StoreDatabase> Begun<DB> {
    pub(super) async fn begin(
        store: SqlStore<DB>,
        connection: PoolConnection<DB>,
        run: Run,
        patience: Duration,
    ) -> Result<Self, sqlx::Error> {
        let can_roll_back = store.dialect().survives_drop();
        let mut begun = Self { connection: Some(connection), store, run, patience, can_roll_back };
        let (store, connection, run) = begun.parts();
        store.dialect().begin(connection, run).await?;
        Ok(begun)
    }

    fn parts(&mut self) -> (&SqlStore<DB>, &mut DB::Connection, &mut Run) {
        let connection = self.connection.as_deref_mut().expect("it is given up last");
        (&self.store, connection, &mut self.run)
    }

    pub(super) fn connection(&self) -> &DB::Connection {
        self.connection.as_deref().expect("it is given up last")
    }

    pub(super) fn connection_mut(&mut self) -> &mut DB::Connection {
        self.parts().1
    }

    /// After a failure it gives the connection too, if that can be used again.
    pub(super) async fn commit(
        mut self,
        ending: Option<Ending<'_>>,
        renewals: Option<Renewals<'_, DB>>,
    ) -> (Result<(), NotCommitted>, Option<PoolConnection<DB>>) {
        let patience = self.patience;
        let (store, connection, run) = self.parts();
        match timeout(patience, store.dialect().commit(connection, run, ending, renewals)).await {
            Ok(Ok(())) => {
                self.into_connection();
                (Ok(()), None)
            }
            Ok(Err(failure)) => {
                let (fate, connection) = self.roll_back().await;
                (Err(fate.escaped().unwrap_or(failure)), connection)
            }
            Err(_) => {
                let cause = format!("the transaction did not commit within {patience:?}");
                (
                    Err(self
                        .close()
                        .await
                        .escaped()
                        .unwrap_or(NotCommitted::Transient(cause.into()))),
                    None,
                )
            }
        }
    }

    /// Gives the connection too, if it can be used again. Otherwise it is closed, which rolls back too.
    pub(super) async fn roll_back(mut self) -> (Fate, Option<PoolConnection<DB>>) {
        self.can_roll_back = false;
        let patience = self.patience;
        let (store, connection, run) = self.parts();
        let outcome = timeout(patience, store.dialect().roll_back(connection, run)).await;
        if self.run.is_spoiled || !matches!(outcome, Ok(Ok(()))) {
            return (self.close().await, None);
        }
        (fate(&self.run), self.into_connection())
    }

    /// Closes the connection. If it could not be asked what was committed, another one is.
    async fn close(mut self) -> Fate {
        self.can_roll_back = false;
        let (store, mut run) = (self.store.clone(), self.run.clone());
        drop(self);
        if let (Some(sql), None, true) =
            (&store.dialect().statements().find_marker, run.fate, run.is_write)
        {
            let find = async {
                let values = [Value::Text(run.id.as_str())];
                store.dialect().read(&mut *store.0.pool.acquire().await?, sql, &values).await
            };
            if let Ok(Ok(Some(_))) = timeout(run.timeout, find).await {
                run.fate = Some(Fate::Committed);
            }
        }
        fate(&run)
    }

    fn into_connection(mut self) -> Option<PoolConnection<DB>> {
        self.can_roll_back = false;
        self.connection.take_if(|_| !self.run.is_spoiled)
    }
}

/// A connection that fails before it has been asked is like a process that dies: its transaction is rolled
/// back. A request that reads can always be repeated.
fn fate(run: &Run) -> Fate {
    run.fate.filter(|_| run.is_write).unwrap_or(Fate::Undone)
}

impl<DB: StoreDatabase> Drop for Begun<DB> {
    fn drop(&mut self) {
        let Some(mut connection) = self.connection.take() else { return };
        if !mem::take(&mut self.can_roll_back) {
            return connection.close_on_drop();
        }
        let rest = Self {
            connection: Some(connection),
            store: self.store.clone(),
            run: self.run.clone(),
            patience: self.patience,
            can_roll_back: false,
        };
        detach::spawn(async move { _ = rest.roll_back().await });
    }
}
