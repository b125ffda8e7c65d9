//! Takes a finished query apart, into its SQL, its values, and the function that makes an item of a row.
//!
//! sqlx does not give out that function, but it runs a query on any `Executor`. The one here is no database. It
//! keeps the SQL and the values that it is asked to run, and then waits until it is given rows to answer with.

use std::{
    fmt,
    future::ready,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, Waker},
    vec,
};

use futures_core::{Stream, future::BoxFuture, stream::BoxStream};
use sqlx::{
    Describe, Either, Execute, Executor, FromRow, IntoArguments, SqlStr,
    query::{Map, QueryAs},
};

use super::{Call, database::SqlDatabase};

/// A query of sqlx's that gives one `T` for each row.
#[diagnostic::on_unimplemented(
    message = "`page.fetch_query` cannot run `{Self}`",
    note = "give it what `sqlx::query_as(…)` or `sqlx::query_as!(…)` makes, for the database of the pool, before any `fetch_all`",
    note = "for a closure that writes a SELECT, use `page.fetch`"
)]
pub trait FinishedQuery<'q, DB: SqlDatabase, T> {
    fn run_on(self, relay: Relay<DB>) -> BoxFuture<'q, sqlx::Result<Vec<T>>>;
}

#[diagnostic::do_not_recommend]
impl<'q, DB: SqlDatabase, T, A> FinishedQuery<'q, DB, T> for QueryAs<'q, DB, T, A>
where
    T: 'q + for<'r> FromRow<'r, DB::Row> + Send + Unpin,
    A: 'q + IntoArguments<DB>,
{
    fn run_on(self, relay: Relay<DB>) -> BoxFuture<'q, sqlx::Result<Vec<T>>> {
        Box::pin(self.fetch_all(relay))
    }
}

#[diagnostic::do_not_recommend]
impl<'q, DB: SqlDatabase, T, F, A> FinishedQuery<'q, DB, T> for Map<'q, DB, F, A>
where
    T: 'q + Send + Unpin,
    F: 'q + FnMut(DB::Row) -> sqlx::Result<T> + Send,
    A: 'q + IntoArguments<DB>,
{
    fn run_on(self, relay: Relay<DB>) -> BoxFuture<'q, sqlx::Result<Vec<T>>> {
        Box::pin(self.fetch_all(relay))
    }
}

/// What a query asks of a database.
pub(super) struct Asked<DB: SqlDatabase> {
    pub(super) text: SqlStr,
    pub(super) arguments: DB::Arguments,
    /// Whether the connection may keep the prepared statement.
    pub(super) is_persistent: bool,
}

/// A query that has asked for its rows, and waits for them.
pub(super) struct Waiting<'q, DB: SqlDatabase, T> {
    relay: Relay<DB>,
    items: BoxFuture<'q, sqlx::Result<Vec<T>>>,
}

impl<'q, DB: SqlDatabase, T> Waiting<'q, DB, T> {
    pub(super) fn start(query: impl FinishedQuery<'q, DB, T>) -> sqlx::Result<(Self, Asked<DB>)> {
        let relay = Relay(Arc::new(Mutex::new(Exchange { asked: None, rows: None })));
        let mut items = query.run_on(Relay(relay.0.clone()));
        // Nothing needs to wake it, because it is polled again only once its rows are there.
        let polled = items.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let asked = relay.lock().asked.take().filter(|_| polled.is_pending());
        Ok((Self { relay, items }, asked.unwrap_or_else(|| Err(not_rows()))?))
    }

    pub(super) fn answer(self, rows: Vec<DB::Row>) -> BoxFuture<'q, sqlx::Result<Vec<T>>> {
        self.relay.lock().rows = Some(rows.into_iter());
        self.items
    }
}

fn not_rows() -> sqlx::Error {
    Call::FETCH_QUERY.misuse(
        "this version of sqlx runs the query in a way that is not known here; use `page.fetch`",
    )
}

/// The executor, and also the stream of rows that it answers with.
pub struct Relay<DB: SqlDatabase>(Arc<Mutex<Exchange<DB>>>);

struct Exchange<DB: SqlDatabase> {
    asked: Option<sqlx::Result<Asked<DB>>>,
    rows: Option<vec::IntoIter<DB::Row>>,
}

impl<DB: SqlDatabase> Relay<DB> {
    fn lock(&self) -> MutexGuard<'_, Exchange<DB>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<DB: SqlDatabase> fmt::Debug for Relay<DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Relay").finish_non_exhaustive()
    }
}

impl<DB: SqlDatabase> Stream for Relay<DB> {
    type Item = sqlx::Result<Either<DB::QueryResult, DB::Row>>;

    fn poll_next(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        match &mut self.lock().rows {
            Some(rows) => Poll::Ready(rows.next().map(|row| Ok(Either::Right(row)))),
            None => Poll::Pending,
        }
    }
}

impl<'c, DB: SqlDatabase> Executor<'c> for Relay<DB> {
    type Database = DB;

    fn fetch_many<'e, 'q: 'e, E>(self, mut query: E) -> BoxStream<'e, <Self as Stream>::Item>
    where
        'c: 'e,
        E: 'q + Execute<'q, DB>,
    {
        let (is_persistent, arguments) = (query.persistent(), query.take_arguments());
        let asked = |arguments: Option<DB::Arguments>| Asked {
            text: query.sql(),
            arguments: arguments.unwrap_or_default(),
            is_persistent,
        };
        self.lock().asked = Some(arguments.map(asked).map_err(sqlx::Error::Encode));
        Box::pin(self)
    }

    fn fetch_optional<'e, 'q: 'e, E>(self, _: E) -> BoxFuture<'e, sqlx::Result<Option<DB::Row>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, DB>,
    {
        Box::pin(ready(Err(not_rows())))
    }

    fn prepare_with<'e>(
        self,
        _: SqlStr,
        _: &'e [DB::TypeInfo],
    ) -> BoxFuture<'e, sqlx::Result<DB::Statement>>
    where
        'c: 'e,
    {
        Box::pin(async { Err(not_rows()) })
    }

    // The trait has this method only if sqlx has its feature `macros`. No crate can test for a feature of
    // another, so each of our features for sqlx turns that one on.
    fn describe<'e>(self, _: SqlStr) -> BoxFuture<'e, sqlx::Result<Describe<DB>>>
    where
        'c: 'e,
    {
        Box::pin(async { Err(not_rows()) })
    }
}
