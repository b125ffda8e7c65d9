//! `page.fetch`, `page.fetch_query` and `page.count`, and idempotency records in a table.

mod cells;
mod database;
mod finished;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "idempotency")]
pub(crate) mod store;

use std::mem;

use sqlx::{Arguments, AssertSqlSafe, Encode, Execute, Executor, FromRow, QueryBuilder, Type};

use self::{
    cells::Cells,
    database::{SqlDatabase, SqlKey, SqlValue, Sqlx},
    finished::{Asked, FinishedQuery, Mapper},
};
use crate::{
    PageKey, PageRequest,
    sql::{self, BindError, Query},
};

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

    fn error(self, failure: impl Into<Failure>) -> sqlx::Error {
        match failure.into() {
            Failure::Sqlx(error) => error,
            Failure::Page(sql::Error::Bind(error)) => sqlx::Error::Encode(error),
            Failure::Page(cause) => self.misuse(cause),
        }
    }

    /// Runs the statement of a page.
    async fn run<'c, DB: SqlDatabase>(
        self,
        executor: impl Executor<'c, Database = DB>,
        (text, arguments): (String, DB::Arguments),
        is_persistent: bool,
    ) -> sqlx::Result<Vec<DB::Row>> {
        let query = sqlx::query_with(AssertSqlSafe(text), arguments).persistent(is_persistent);
        query.fetch_all(executor).await.map_err(|error| {
            let message = error.as_database_error().map(|error| error.message());
            message.and_then(sql::Error::from_message).map_or(error, |cause| self.misuse(cause))
        })
    }
}

/// Why the rows of a page gave no items.
enum Failure {
    Sqlx(sqlx::Error),
    Page(sql::Error),
}

impl From<sql::Error> for Failure {
    fn from(error: sql::Error) -> Self {
        Self::Page(error)
    }
}

/// Runs the user's closure. Gives the text of the SELECT, and how many values it has added.
fn write<DB: SqlDatabase>(
    select: &mut dyn FnMut(&mut QueryBuilder<DB>),
    arguments: &mut DB::Arguments,
) -> Result<(String, usize), BindError> {
    let before = arguments.len();
    let mut sql = QueryBuilder::with_arguments("", mem::take(arguments));
    select(&mut sql);
    *arguments = sql.build().take_arguments()?.unwrap_or_default();
    Ok((sql.into_string(), arguments.len().saturating_sub(before)))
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
        let (call, mut arguments) = (Call::FETCH, DB::Arguments::default());
        let (query, text) =
            Query::with_builder(self, &mut arguments, |arguments| write(&mut select, arguments))
                .map_err(|error| call.error(error))?;
        let rows = call.run(executor, (text, arguments), true).await?;
        let mapper: Mapper<'_, DB, T> = Mapper::Borrows(|row| T::from_row(row));
        mapper.finish::<Key, Shape>(query, rows).map_err(|failure| call.error(failure))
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
        let (Asked { text: select, mut arguments, is_persistent }, mapper) = query.open()?;
        let (query, text) = Query::new(self, select.as_str(), arguments.len(), &mut arguments)
            .map_err(|error| call.error(error))?;
        let rows = call.run(executor, (text, arguments), is_persistent).await?;
        mapper.finish::<Key, Shape>(query, rows).map_err(|failure| call.error(failure))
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
        let mut arguments = DB::Arguments::default();
        let (own, bound) = write(&mut select, &mut arguments).map_err(sqlx::Error::Encode)?;
        let text = sql::count::<Sqlx<DB>>(&own, bound).map_err(|error| Call::COUNT.error(error))?;
        let row = sqlx::query_with(AssertSqlSafe(text), arguments).fetch_one(executor).await?;
        let count: Option<i64> = Cells::<DB>::Row(row).cell(0).decode();
        count
            .and_then(|count| count.try_into().ok())
            .ok_or_else(|| Call::COUNT.misuse("the database gave no number"))
    }
}
