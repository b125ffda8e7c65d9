//! `page.fetch`, `page.fetch_query` and `page.count`, and idempotency records in a table.

mod cells;
mod database;
mod finished;
mod kept;
mod key;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
mod rows;
#[cfg(feature = "sqlite")]
mod sqlite;
mod statement;
#[cfg(feature = "idempotency")]
pub(crate) mod store;
mod writer;

use sqlx::{AssertSqlSafe, Encode, Executor, FromRow, QueryBuilder, Type};

use self::{
    cells::RowCells,
    database::{SqlDatabase, SqlValue},
    finished::FinishedQuery,
    key::SqlKey,
    rows::Table,
    statement::{Statement, record},
    writer::Writer,
};
use super::sql::select::Select;
use crate::page::{PageKey, PageRequest};

/// The name of the method that the user called, for its errors.
#[derive(Clone, Copy)]
struct Call(&'static str);

impl Call {
    const FETCH: Self = Self("fetch");
    const FETCH_QUERY: Self = Self("fetch_query");
    const COUNT: Self = Self("count");

    fn misuse(self, cause: impl std::fmt::Display) -> sqlx::Error {
        sqlx::Error::InvalidArgument(format!("page.{}: {cause}", self.0))
    }
}

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// Runs a SELECT with this page's position, order and limit, on a pool, a connection or a
    /// transaction.
    ///
    /// `select` writes any SELECT whose result has the sort columns, with no `ORDER BY`, `LIMIT` or
    /// semicolon. It becomes a subquery, and may be called several times.
    ///
    /// The next page continues from the row as it is stored, also if its key is rounded or has another
    /// form. To drop or convert rows afterwards, use a [`Batch`](crate::Batch). What would still lose a
    /// row is an error that says what to change.
    ///
    /// ```
    /// use api_envelope::{PageRequest, paginated};
    ///
    /// #[derive(sqlx::FromRow)]
    /// struct App {
    ///     id: i64,
    /// }
    ///
    /// # #[cfg(feature = "sqlite")]
    /// #[paginated]
    /// async fn list_apps(db: &sqlx::SqlitePool, page: PageRequest<i64>) -> sqlx::Result<Vec<App>> {
    ///     page.fetch(db, |sql| {
    ///         sql.push("SELECT id FROM apps WHERE owner = ").push_bind("platform");
    ///     })
    ///     .await
    /// }
    /// ```
    pub async fn fetch<'c, DB, T, Shape>(
        &self,
        executor: impl Executor<'c, Database = DB>,
        mut select: impl FnMut(&mut QueryBuilder<DB>),
    ) -> sqlx::Result<Vec<T>>
    where
        DB: SqlDatabase,
        T: for<'r> FromRow<'r, DB::Row> + Send + Unpin,
        Key: SqlKey<DB, Shape>,
        Shape: 'static,
        i64: for<'q> Encode<'q, DB> + Type<DB>,
    {
        let call = Call::FETCH;
        let (checked, keyset) = self.for_fetch(DB::DIALECT).map_err(|cause| call.misuse(cause))?;
        let statement = Statement::new(call, checked, &keyset, Writer::new(&mut select)?)?;
        let (rows, columns) = statement.run(checked, executor, true).await?;
        let (items, table) = Table::<DB>::read(rows, columns)?;
        record(call, checked, table)?;
        Ok(items)
    }

    /// Like [`fetch`](Self::fetch), for a finished query that has its own values: what `sqlx::query_as(…)` makes
    /// or, with this crate's feature `sqlx-macros`, what `sqlx::query_as!(…)` makes.
    ///
    /// The query is a SELECT with no `ORDER BY`, `LIMIT` or semicolon. A sort column can have one of the macro's
    /// overrides, as in `AS "id!"` or `AS "due: NaiveDate"`.
    ///
    /// ```
    /// use api_envelope::{PageRequest, paginated};
    ///
    /// #[derive(sqlx::FromRow)]
    /// struct App {
    ///     id: i64,
    /// }
    ///
    /// # #[cfg(feature = "sqlite")]
    /// #[paginated]
    /// async fn list_apps(db: &sqlx::SqlitePool, page: PageRequest<i64>) -> sqlx::Result<Vec<App>> {
    ///     let query = sqlx::query_as("SELECT id FROM apps WHERE owner = $1").bind("platform");
    ///     page.fetch_query(db, query).await
    /// }
    /// ```
    pub async fn fetch_query<'c, 'q, DB, T, Shape>(
        &self,
        executor: impl Executor<'c, Database = DB>,
        query: impl FinishedQuery<'q, DB, T>,
    ) -> sqlx::Result<Vec<T>>
    where
        DB: SqlDatabase,
        Key: SqlKey<DB, Shape>,
        Shape: 'static,
        i64: for<'a> Encode<'a, DB> + Type<DB>,
    {
        let call = Call::FETCH_QUERY;
        let (checked, keyset) = self.for_fetch(DB::DIALECT).map_err(|cause| call.misuse(cause))?;
        let (asked, mapper) = query.open()?;
        let statement = Statement::new(
            call,
            checked,
            &keyset,
            Writer::of_finished(asked.text, asked.arguments),
        )?;
        let (rows, columns) = statement.run(checked, executor, asked.is_persistent).await?;
        let (items, table) = mapper(rows, columns)?;
        record(call, checked, table)?;
        Ok(items)
    }

    /// Counts the rows of a SELECT, for [`Batch::total`](crate::Batch::total). Give it the closure that you give
    /// [`fetch`](Self::fetch). The count is that of the whole list, wherever this page begins.
    ///
    /// It is a statement of its own, which reads all those rows.
    ///
    /// ```
    /// use api_envelope::{Batch, PageRequest, paginated};
    /// use sqlx::{QueryBuilder, Sqlite, SqlitePool};
    ///
    /// #[derive(sqlx::FromRow)]
    /// struct App {
    ///     id: i64,
    /// }
    ///
    /// # #[cfg(feature = "sqlite")]
    /// #[paginated]
    /// async fn list_apps(db: &SqlitePool, page: PageRequest<i64>) -> sqlx::Result<Batch<App>> {
    ///     let select = |sql: &mut QueryBuilder<Sqlite>| {
    ///         sql.push("SELECT id FROM apps");
    ///     };
    ///     let rows = page.fetch(db, select).await?;
    ///     Ok(Batch::new(rows).total(page.count(db, select).await?))
    /// }
    /// ```
    pub async fn count<'c, DB>(
        &self,
        executor: impl Executor<'c, Database = DB>,
        mut select: impl FnMut(&mut QueryBuilder<DB>),
    ) -> sqlx::Result<u64>
    where
        DB: SqlDatabase,
        i64: SqlValue<DB>,
    {
        let query = {
            let writer = Writer::new(&mut select)?;
            let own = Select::read(writer.written(), DB::DIALECT, &[])
                .map_err(|cause| Call::COUNT.misuse(cause))?;
            sqlx::query_with(AssertSqlSafe(own.count()), writer.into_arguments())
        };
        let row = query.fetch_one(executor).await?;
        let count: Option<i64> = RowCells::<DB>::Row(&row).cell(0).decode();
        count
            .and_then(|count| count.try_into().ok())
            .ok_or_else(|| Call::COUNT.misuse("the database gave no number"))
    }
}
