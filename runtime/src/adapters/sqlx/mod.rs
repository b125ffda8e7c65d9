//! `page.fetch`

mod database;
mod guard;
mod key;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
mod select;
#[cfg(feature = "sqlite")]
mod sqlite;
mod statement;

use std::error::Error as _;

use sqlx::{AssertSqlSafe, Encode, Executor, FromRow, QueryBuilder, Type};

use self::{
    database::{SqlDatabase, ordinal},
    guard::Guards,
    key::SqlKey,
    statement::Statement,
};
use crate::{
    BuiltinError, PageKey, PageRequest,
    page::{
        SortField,
        fetched::{Fetched, Fit, ListId, RowAt},
        stored::Stored,
    },
};

fn misuse(cause: impl std::fmt::Display) -> sqlx::Error {
    sqlx::Error::InvalidArgument(format!("page.fetch: {cause}"))
}

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// Runs a SELECT with this page's position, order and limit, on a pool, a connection or a
    /// transaction.
    ///
    /// `select` writes any SELECT whose result has the sort columns, with no `ORDER BY`, `LIMIT` or
    /// semicolon. It becomes a subquery, and may be called several times.
    ///
    /// The next page continues from the row as it is stored, also if its key is rounded or has another
    /// form, and if the handler drops rows. What would still lose a row is an error that says what to
    /// change.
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
        i64: for<'q> Encode<'q, DB> + Type<DB>,
    {
        let explained = |error: BuiltinError| misuse(error.source().unwrap_or(&error));
        let (sort, position, fetches) = self.for_fetch().map_err(explained)?;
        let keyset = self.plan(DB::DIALECT, true).map_err(explained)?;
        let query = {
            let bind_key = |part: usize, arguments: &mut DB::Arguments| {
                self.after().map_or(Ok(()), |key| key.bind(part, arguments))
            };
            let mut statement = Statement::new(&mut select, position, &bind_key);
            statement.page(
                &keyset,
                &Guards::new::<DB>(&keyset, position, Key::type_of),
                self.fetch_limit(),
            )?;
            sqlx::query_with(AssertSqlSafe(statement.text), statement.arguments)
        };
        let rows = query
            .fetch_all(executor)
            .await
            .map_err(|error| guard::cause(&error).map_or(error, misuse))?;
        if rows.first().is_some_and(|row| {
            !position.is_empty() && stored::<DB>(row, sort).as_deref() == Ok(position)
        }) {
            return Err(misuse(
                "the cursor's own row came back, so the database compares another value than it \
                 returns. Cast the sort column to an exact type in the SELECT",
            ));
        }

        // An exact capacity shows if the handler adds to the list.
        let mut items: Vec<T> = Vec::with_capacity(rows.len());
        for row in &rows {
            items.push(T::from_row(row)?);
        }
        fetches.add(Fetched {
            rows: Box::new(rows),
            sort,
            given: ListId::of(&items),
            fit: |at, key| row::<DB>(&at).map_or(Fit::Other, |row| key.fit(row, at.sort)),
            key: |at| Key::decode(row::<DB>(&at)?, at.sort),
            stored: |at| row::<DB>(&at).map_or(Ok(Vec::new()), |row| stored::<DB>(row, at.sort)),
        });
        Ok(items)
    }
}

fn row<'a, DB: SqlDatabase>(at: &RowAt<'a>) -> Option<&'a DB::Row> {
    at.rows.downcast_ref::<Vec<DB::Row>>()?.get(at.at)
}

fn stored<DB: SqlDatabase>(row: &DB::Row, sort: &[SortField]) -> Result<Vec<Stored>, String> {
    let value = |&SortField { column, .. }: &SortField| {
        ordinal(row, column).and_then(|at| DB::stored(row, at)).ok_or_else(|| {
            format!("a cursor cannot hold the value of `{column}`. Cast it to text or a number in the SELECT")
        })
    };
    sort.iter().map(value).collect()
}
