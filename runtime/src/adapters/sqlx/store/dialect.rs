//! What a [`SqlStore`](super::SqlStore) needs of a database.

use std::{
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use sqlx::{
    AssertSqlSafe, Database, Encode, Error, FromRow, Pool, SqlSafeStr, SqlStr, Type, query::Query,
};

use super::statements::Statements;
use crate::{
    error::RequestId,
    middleware::idempotency::session::{BoxFuture, Ending, Fate, NotCommitted, Terms},
};

pub(super) type Answer<'a, T> = BoxFuture<'a, Result<T, Error>>;

/// A record, and how many milliseconds it still lives.
pub(super) type Row = (Vec<u8>, i64);

/// A database that a [`SqlStore`](super::SqlStore) can be in: sqlx's `Postgres`, `Sqlite` or `MySql`.
/// It cannot be implemented outside this crate.
pub trait StoreDatabase: Database {
    /// Creates the table if it is missing, and learns how the pool's connections are set up.
    #[doc(hidden)]
    fn __dialect(connection: &mut Self::Connection) -> Answer<'_, Box<dyn Dialect<Self>>>;
}

/// One database, as one pool reaches it.
pub trait Dialect<DB: Database>: Send + Sync {
    fn statements(&self) -> &Statements;

    /// Runs a statement outside a transaction, and gives its row.
    fn read<'a>(
        &'a self,
        connection: &'a mut DB::Connection,
        sql: &'a SqlStr,
        values: &'a [Value<'a>],
    ) -> Answer<'a, Option<Row>>;

    /// Runs a statement outside a transaction, and gives the number of rows that it matched.
    fn change<'a>(
        &'a self,
        connection: &'a mut DB::Connection,
        sql: &'a SqlStr,
        values: &'a [Value<'a>],
    ) -> Answer<'a, u64>;

    /// Begins a transaction, and marks it so that the database can say later whether it is still this one.
    fn begin<'a>(&'a self, connection: &'a mut DB::Connection, run: &'a mut Run) -> Answer<'a, ()>;

    /// Writes the record and commits, unless some of the handler's writes may be lost. After an error
    /// comes [`roll_back`](Self::roll_back), whose answer overrules the error if something was committed.
    fn commit<'a>(
        &'a self,
        connection: &'a mut DB::Connection,
        run: &'a mut Run,
        ending: Option<Ending<'a>>,
        renewals: Option<Renewals<'a, DB>>,
    ) -> BoxFuture<'a, Result<(), NotCommitted>>;

    /// Sets `run.fate` unless that is known, and leaves the connection as it was before the transaction.
    fn roll_back<'a>(
        &'a self,
        connection: &'a mut DB::Connection,
        run: &'a mut Run,
    ) -> Answer<'a, ()>;

    /// Whether a transaction that writes locks the whole database.
    fn has_one_writer(&self) -> bool {
        false
    }

    /// Whether the driver can go on using a connection, wherever a statement on it was dropped.
    fn survives_drop(&self) -> bool {
        true
    }
}

/// What is known of one transaction.
#[derive(Clone, Debug)]
#[allow(dead_code, reason = "each database uses a part")]
pub struct Run {
    pub(super) id: RequestId,
    /// Whether the request's method is a write.
    pub(super) is_write: bool,
    pub(super) timeout: Duration,
    /// Set as soon as anything is committed, by a database that can say so at once.
    pub(super) has_committed: Arc<AtomicBool>,
    /// A transaction id of PostgreSQL from before the transaction began.
    pub(super) earlier_id: Option<i64>,
    /// `None` until the database has been asked.
    pub(super) fate: Option<Fate>,
    /// Whether the connection may have kept something that its next user does not expect.
    pub(super) is_spoiled: bool,
}

impl Run {
    pub(super) fn new(
        Terms { is_write, timeout, .. }: Terms,
        has_committed: Arc<AtomicBool>,
    ) -> Self {
        let id = RequestId::new();
        Self {
            id,
            is_write,
            timeout,
            has_committed,
            earlier_id: None,
            fate: None,
            is_spoiled: false,
        }
    }
}

/// The key's row has been written from other connections since the transaction began.
#[derive(Debug)]
#[cfg_attr(not(feature = "postgres"), allow(dead_code))]
pub struct Renewals<'a, DB: Database> {
    pub(super) pool: &'a Pool<DB>,
    /// A renewal holds this while it is on its way.
    pub(super) turn: &'a tokio::sync::Mutex<()>,
}

#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Text(&'a str),
    /// A claim, which has only hashes and an id.
    Bytes(&'a [u8]),
    /// A record that can hold a response. It is always bound, because the text of a statement is logged.
    Private(&'a [u8]),
    Millis(i64),
}

impl<'a> Value<'a> {
    pub(super) fn millis(duration: Duration) -> Self {
        Self::Millis(duration.as_nanos().div_ceil(1_000_000).min(1 << 60) as i64)
    }

    /// Those of the statement [`finish`](Statements::finish).
    pub(super) fn of_ending(ending: &Ending<'a>) -> [Self; 4] {
        let Ending { key, running, record, lifetime } = *ending;
        [Self::Private(record), Self::millis(lifetime), Self::Text(key), Self::Bytes(running)]
    }
}

/// SQL that was put together from our own text, from quoted names and from numbers.
pub(super) fn sql(text: String) -> SqlStr {
    AssertSqlSafe(text).into_sql_str()
}

pub(super) fn bound<'a, DB: Database>(
    sql: &SqlStr,
    values: &[Value<'a>],
) -> Query<'a, DB, DB::Arguments>
where
    &'a str: Encode<'a, DB> + Type<DB>,
    &'a [u8]: Encode<'a, DB> + Type<DB>,
    i64: Encode<'a, DB> + Type<DB>,
{
    values.iter().fold(sqlx::query(sql.clone()), |statement, value| match *value {
        Value::Text(text) => statement.bind(text),
        Value::Bytes(bytes) | Value::Private(bytes) => statement.bind(bytes),
        Value::Millis(millis) => statement.bind(millis),
    })
}

/// Decodes the answer to a statement that gives at most one [`Row`].
pub(super) fn only_row<R: sqlx::Row>(rows: &[R]) -> Result<Option<Row>, Error>
where
    Row: for<'r> FromRow<'r, R>,
{
    rows.last().map(Row::from_row).transpose()
}

pub(super) fn lost_lease() -> NotCommitted {
    NotCommitted::Transient(
        "the idempotency key's lease was lost, so the transaction is rolled back".into(),
    )
}

/// The transaction was found to have ended, or to have failed.
pub(super) fn ended(cause: impl std::fmt::Display) -> NotCommitted {
    NotCommitted::Transient(
        format!("the transaction cannot commit; its handler may have ignored an error: {cause}")
            .into(),
    )
}

/// Classes the failure of a commit. With no answer from the database, only a retry can tell what happened.
#[cfg(any(feature = "postgres", feature = "sqlite"))]
pub(super) fn failed_commit(error: Error, is_transient: impl FnOnce(&str) -> bool) -> NotCommitted {
    match error.as_database_error().and_then(|error| error.code()) {
        Some(code) if !is_transient(&code) => {
            NotCommitted::Refused(format!("the database refused the commit: {error}").into())
        }
        _ => NotCommitted::Transient(error.into()),
    }
}

/// Reads the answers to statements that the handler dropped, and to the rollbacks of its nested
/// transactions. An error among them would be taken for that of our next statement.
#[cfg(any(feature = "mysql", feature = "postgres"))]
pub(super) async fn catch_up(connection: &mut impl sqlx::Connection) -> Result<(), Error> {
    loop {
        match connection.flush().await {
            Err(Error::Database(_)) => {}
            other => return other,
        }
    }
}
