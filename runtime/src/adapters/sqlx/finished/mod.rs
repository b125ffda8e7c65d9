//! Takes a finished query apart, into its SQL, its values, and the function that makes an item of a row.

#[cfg(feature = "sqlx-macros")]
mod relay;

use std::sync::Arc;

use sqlx::{Execute, FromRow, IntoArguments, SqlStr, ValueRef, query::QueryAs};

use super::{
    Failure,
    cells::Cells,
    database::{SqlDatabase, SqlKey, Sqlx},
};
use crate::sql::Query;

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

/// How a query makes its items.
#[allow(missing_debug_implementations)]
pub enum Mapper<'q, DB: SqlDatabase, T> {
    Borrows(fn(&DB::Row) -> sqlx::Result<T>),
    #[cfg_attr(not(feature = "sqlx-macros"), allow(dead_code))]
    Consumes(Consumer<'q, DB::Row, T>),
}

type Consumer<'q, Row, T> = Box<dyn FnOnce(Vec<Row>) -> sqlx::Result<Vec<T>> + Send + 'q>;

impl<DB: SqlDatabase, T> Mapper<'_, DB, T> {
    /// Makes the items of a page from the rows of its statement.
    pub(super) fn finish<Key: SqlKey<DB, Shape>, Shape: 'static>(
        self,
        query: Query<Sqlx<DB>, Key>,
        rows: Vec<DB::Row>,
    ) -> Result<Vec<T>, Failure> {
        let mut rows: Vec<Cells<DB>> = rows.into_iter().map(Cells::Row).collect();
        match self {
            Self::Borrows(read) => query.finish(rows, |rows| {
                let mut items: Vec<T> = Vec::with_capacity(rows.len());
                for row in rows.iter().filter_map(Cells::row) {
                    items.push(read(row).map_err(Failure::Sqlx)?);
                }
                Ok(items)
            }),
            Self::Consumes(read) => {
                let columns = rows.first().map(|row| query.sort_columns(row)).unwrap_or_default();
                query.finish(copies(&rows, &columns), |needed| {
                    rows.truncate(needed.len());
                    read(rows.into_iter().filter_map(Cells::into_row).collect())
                        .map_err(Failure::Sqlx)
                })
            }
        }
    }
}

/// Copies these columns of each row.
fn copies<DB: SqlDatabase>(rows: &[Cells<DB>], columns: &[usize]) -> Vec<Cells<DB>> {
    let name = |column: &usize| Some(rows.first()?.name(*column)?.to_owned());
    let names: Arc<[String]> = columns.iter().filter_map(name).collect();
    let copy = |row: &Cells<DB>| {
        let value = |column: &usize| Some(ValueRef::to_owned(&row.cell(*column).raw()?));
        Cells::Copies(columns.iter().filter_map(value).collect(), names.clone())
    };
    rows.iter().map(copy).collect()
}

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
        Ok((Asked::of(self)?, Mapper::Borrows(|row| T::from_row(row))))
    }
}
