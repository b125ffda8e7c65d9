//! Takes apart a query that has its own function for rows, as each of sqlx's macros has.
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
use sqlx::{Describe, Either, Execute, Executor, IntoArguments, SqlStr, query::Map};

use super::{Asked, FinishedQuery, Mapper};
use crate::adapters::sqlx::{Call, database::SqlDatabase};

#[diagnostic::do_not_recommend]
impl<'q, DB: SqlDatabase, T, F, A> FinishedQuery<'q, DB, T> for Map<'q, DB, F, A>
where
    T: 'q + Send + Unpin,
    F: 'q + FnMut(DB::Row) -> sqlx::Result<T> + Send,
    A: 'q + IntoArguments<DB>,
{
    fn open(self) -> sqlx::Result<(Asked<DB>, Mapper<'q, DB, T>)> {
        let relay = Relay(Arc::new(Mutex::new(Exchange { asked: None, rows: None })));
        let mut items: BoxFuture<'q, sqlx::Result<Vec<T>>> =
            Box::pin(self.fetch_all(Relay(relay.0.clone())));
        // The query waits for nothing but the relay, so it needs no waker.
        let mut run = move || items.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let waits = run().is_pending();
        let asked = relay.lock().asked.take().filter(|_| waits).ok_or_else(not_rows)??;
        let mapper = move |rows: Vec<DB::Row>| {
            relay.lock().rows = Some(rows.into_iter());
            match run() {
                Poll::Ready(items) => items,
                Poll::Pending => Err(not_rows()),
            }
        };
        Ok((asked, Mapper::Consumes(Box::new(mapper))))
    }
}

fn not_rows() -> sqlx::Error {
    Call::FETCH_QUERY.misuse(
        "this version of sqlx runs the query in a way that is not known here; use `page.fetch`",
    )
}

/// The executor, and also the stream of rows that it answers with.
struct Relay<DB: SqlDatabase>(Arc<Mutex<Exchange<DB>>>);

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

    fn fetch_many<'e, 'q: 'e, E>(self, query: E) -> BoxStream<'e, <Self as Stream>::Item>
    where
        'c: 'e,
        E: 'q + Execute<'q, DB>,
    {
        self.lock().asked = Some(Asked::of(query));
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
    // another, which is why this module has a feature of its own.
    fn describe<'e>(self, _: SqlStr) -> BoxFuture<'e, sqlx::Result<Describe<DB>>>
    where
        'c: 'e,
    {
        Box::pin(async { Err(not_rows()) })
    }
}
