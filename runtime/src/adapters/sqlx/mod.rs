//! `page.fetch`, and idempotency records in a table.

mod database;
mod key;
#[cfg(feature = "mysql")]
mod mysql;
#[cfg(feature = "postgres")]
mod postgres;
mod rows;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(feature = "idempotency")]
pub(crate) mod store;
mod writer;

use sqlx::{AssertSqlSafe, Encode, Executor, FromRow, QueryBuilder, Type, TypeInfo};

use self::{
    database::SqlDatabase,
    key::{Part, SqlKey},
    rows::Rows,
    writer::Writer,
};
use super::sql::{
    self,
    guard::{self, Guards},
    statement::Statement,
};
use crate::page::{
    Dialect, Keyset, PageKey, PageRequest, cursor::stored::Kind, request::checked::Checked,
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
        let (checked, keyset) = self.for_fetch(DB::DIALECT).map_err(misuse)?;
        let query = {
            let mut write = |parts: &[&dyn Part<DB>]| write(checked, &keyset, parts, &mut select);
            let (text, arguments) = match &checked.position.key {
                Some(key) if checked.position.stored.is_empty() => key.with_parts(write)?,
                _ => write(&[])?,
            };
            sqlx::query_with(AssertSqlSafe(text), arguments)
        };
        let rows = query.fetch_all(executor).await.map_err(|error| {
            error
                .as_database_error()
                .and_then(|error| guard::cause(error.message()))
                .map_or(error, misuse)
        })?;
        let mut items: Vec<T> = Vec::with_capacity(rows.len());
        for row in &rows {
            items.push(T::from_row(row)?);
        }
        let rows = Rows::<DB, Shape>::new(rows, checked.choice, checked.sort);
        if rows.has(&checked.position.stored) {
            return Err(misuse(sql::OWN_ROW));
        }
        checked.record.add(Box::new(rows));
        Ok(items)
    }
}

/// The text and the values of a page's statement. `key` is the position, unless that has stored values.
fn write<DB: SqlDatabase, Key: PageKey>(
    checked: &Checked<Key>,
    keyset: &Keyset,
    key: &[&dyn Part<DB>],
    select: &mut dyn FnMut(&mut QueryBuilder<DB>),
) -> sqlx::Result<(String, DB::Arguments)>
where
    i64: for<'q> Encode<'q, DB> + Type<DB>,
{
    let stored = &checked.position.stored;
    if !key.is_empty() && key.len() != checked.sort.len() {
        return Err(misuse("the key of several sort columns must be a tuple"));
    }
    let writer = Writer::new(select)?;
    writer.select.warn_of_limit(checked);
    let is_exact_key = |part: usize| key.get(part).is_none_or(|part| is_exact(&part.sql_type()));
    // The parts of a position on MySQL that are stored as one of these kinds, or whose type has such a name.
    let mysql_parts = |kinds: &[Kind], names: &[&str]| -> Vec<usize> {
        let is_one = |part: &usize| match stored.get(*part) {
            Some(value) => kinds.contains(&value.kind),
            None => (key.get(*part).map(|part| part.sql_type()))
                .is_some_and(|ty| names.iter().any(|name| ty.name().contains(name))),
        };
        let has_value = |part: &usize| DB::DIALECT == Dialect::MySql && keyset.has_value(*part);
        (0..checked.sort.len()).filter(has_value).filter(is_one).collect()
    };
    let times = writer.select.divides.then(|| mysql_parts(&[Kind::Time], &["TIME"]));
    let guards = Guards::new(DB::DIALECT, keyset, stored, is_exact_key)
        .with_size(|| checked.position.size())
        .with_computed_times(times.unwrap_or_default())
        .with_floats(mysql_parts(&[Kind::Float], &["FLOAT", "DOUBLE"]));
    let mut statement = Statement::new(DB::DIALECT, stored, None);
    let texts = mysql_parts(&[Kind::Text, Kind::Bytes], &["CHAR", "TEXT", "BINARY", "BLOB"]);
    statement.has_text = !texts.is_empty();
    statement.decimals.extend(key.iter().map(|part| part.digits()));
    statement.page(keyset, &guards, !writer.select.lock.is_empty());
    let bind = |part: usize, arguments: &mut DB::Arguments| match stored.get(part) {
        Some(value) => DB::bind_stored(value, arguments),
        None => key[part].bind(arguments),
    };
    writer.write(statement.tokens, select, &bind, checked.fetch_limit())
}

/// Whether values of this type that differ are never equal.
fn is_exact(ty: &impl TypeInfo) -> bool {
    let is_any = |words: &[&str]| words.iter().any(|word| ty.name().contains(word));
    is_any(&["INT", "BOOL", "UUID", "DATE", "TIME"]) && !is_any(&["INTERVAL"])
}
