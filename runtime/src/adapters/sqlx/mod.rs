//! `page.fetch`, and idempotency records in a table.

mod database;
mod key;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "idempotency")]
pub(crate) mod store;
mod writer;

use sqlx::{AssertSqlSafe, Encode, Executor, FromRow, QueryBuilder, Type, TypeInfo};

use self::{
    database::{SqlDatabase, ordinal},
    key::SqlKey,
    writer::Writer,
};
use super::sql::{
    self,
    guard::{self, Guards},
    statement::Statement,
};
use crate::page::{
    PageKey, PageRequest,
    cursor::stored::Stored,
    request::spec::SortField,
    source::fetched::{Fetched, KeyMatch, ListId, RowAt},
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
        let (checked, keyset) = self.for_fetch(DB::DIALECT).map_err(misuse)?;
        let (sort, position, key) = (checked.sort, &checked.position.stored[..], self.after());
        let query = {
            let guards = Guards::new(DB::DIALECT, &keyset, position, |part| {
                key.is_none_or(|key| is_exact(&key.type_of(part)))
            })
            .with_size(|| checked.position.size());
            let mut statement = Statement::new(DB::DIALECT, position, None);
            statement.page(&keyset, &guards);
            let bind = |part: usize, arguments: &mut DB::Arguments| match position.get(part) {
                Some(stored) => DB::bind_stored(stored, arguments),
                None => key.map_or(Ok(()), |key| key.bind(part, arguments)),
            };
            let (text, arguments) =
                Writer::write(statement.tokens, &mut select, &bind, self.fetch_limit())?;
            sqlx::query_with(AssertSqlSafe(text), arguments)
        };
        let rows = query.fetch_all(executor).await.map_err(|error| {
            error
                .as_database_error()
                .and_then(|error| guard::cause(error.message()))
                .map_or(error, misuse)
        })?;
        if rows.first().is_some_and(|row| {
            !position.is_empty() && stored::<DB>(row, sort).as_deref() == Ok(position)
        }) {
            return Err(misuse(sql::OWN_ROW));
        }

        // An exact capacity shows if the handler adds to the list.
        let mut items: Vec<T> = Vec::with_capacity(rows.len());
        for row in &rows {
            items.push(T::from_row(row)?);
        }
        checked.fetches.add(Fetched {
            rows: Box::new(Rows::<DB> { choice: checked.choice, rows }),
            sort,
            given: ListId::of(&items),
            prefers_stored: false,
            fit: |at, key| row::<DB>(&at).map_or(KeyMatch::Other, |row| key.fit(row, at.sort)),
            key: |at| {
                Key::decode(row::<DB>(&at)?, at.rows.downcast_ref::<Rows<DB>>()?.choice, at.sort)
            },
            stored: |at| row::<DB>(&at).map_or(Ok(Vec::new()), |row| stored::<DB>(row, at.sort)),
        });
        Ok(items)
    }
}

/// What one fetch read.
struct Rows<DB: SqlDatabase> {
    /// The number of its sort.
    choice: usize,
    rows: Vec<DB::Row>,
}

/// Whether values of this type that differ are never equal.
fn is_exact(ty: &impl TypeInfo) -> bool {
    let is_any = |words: &[&str]| words.iter().any(|word| ty.name().contains(word));
    is_any(&["INT", "BOOL", "UUID", "DATE", "TIME"]) && !is_any(&["INTERVAL"])
}

fn row<'a, DB: SqlDatabase>(at: &RowAt<'a>) -> Option<&'a DB::Row> {
    at.rows.downcast_ref::<Rows<DB>>()?.rows.get(at.at)
}

fn stored<DB: SqlDatabase>(row: &DB::Row, sort: &[SortField]) -> Result<Vec<Stored>, String> {
    let value = |&SortField { column, .. }: &SortField| {
        ordinal(row, column).and_then(|at| DB::stored(row, at)).ok_or_else(|| sql::unheld(column))
    };
    sort.iter().map(value).collect()
}
