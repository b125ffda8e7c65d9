//! Takes a finished query apart, into its SQL, its values, and the function that makes an item of a row.

#[cfg(feature = "sqlx-macros")]
mod relay;

use sqlx::{Execute, FromRow, IntoArguments, SqlStr, query::QueryAs};

use super::{database::SqlDatabase, rows::Table};

/// A query of sqlx's that gives one `T` for each row.
#[diagnostic::on_unimplemented(
    message = "`page.fetch_query` cannot run `{Self}`",
    note = "give it what `sqlx::query_as(…)` makes, for the database of the pool, before any `fetch_all`",
    note = "for `sqlx::query_as!(…)`, `sqlx::query!(…)` or a query with `map`, enable the feature `sqlx-macros` of api-envelope",
    note = "for a closure that writes a SELECT, use `page.fetch`"
)]
pub trait FinishedQuery<'q, DB: SqlDatabase, T> {
    fn open(self) -> sqlx::Result<(Asked<DB>, Mapper<'q, DB, T>)>;
}

/// Makes the items of the rows, and gives back what the finishing of the page needs. It also gets the numbers of
/// the sort columns.
pub type Mapper<'q, DB, T> = Box<
    dyn FnOnce(Vec<<DB as sqlx::Database>::Row>, Vec<usize>) -> sqlx::Result<(Vec<T>, Table<DB>)>
        + Send
        + 'q,
>;

/// What a query asks of a database.
#[allow(missing_debug_implementations)]
pub struct Asked<DB: SqlDatabase> {
    pub(super) text: SqlStr,
    pub(super) arguments: DB::Arguments,
    /// Whether the connection may keep the prepared statement.
    pub(super) is_persistent: bool,
}

impl<DB: SqlDatabase> Asked<DB> {
    fn of<'q>(mut query: impl Execute<'q, DB>) -> sqlx::Result<Self> {
        let is_persistent = query.persistent();
        let arguments = query.take_arguments().map_err(sqlx::Error::Encode)?.unwrap_or_default();
        Ok(Self { text: query.sql(), arguments, is_persistent })
    }
}

#[diagnostic::do_not_recommend]
impl<'q, DB: SqlDatabase, T, A> FinishedQuery<'q, DB, T> for QueryAs<'q, DB, T, A>
where
    T: 'q + for<'r> FromRow<'r, DB::Row> + Send,
    A: 'q + IntoArguments<DB>,
{
    fn open(self) -> sqlx::Result<(Asked<DB>, Mapper<'q, DB, T>)> {
        Ok((Asked::of(self)?, Box::new(Table::read)))
    }
}
