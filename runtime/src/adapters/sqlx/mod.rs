//! `page.fetch`, and idempotency records in a table.

mod database;
mod kept;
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

use sqlx::{AssertSqlSafe, Encode, Executor, FromRow, QueryBuilder, Type};

use self::{
    database::SqlDatabase,
    kept::Kept,
    key::{Part, SqlKey},
    rows::Rows,
    writer::Writer,
};
use super::sql::{
    self,
    class::Class,
    guard,
    plan::{Cutoff, Request},
    recompile::Recompiling,
};
use crate::page::{Dialect, Keyset, PageKey, PageRequest, request::checked::Checked};

/// MySQL sorts by the first 1,024 bytes of a text's weights, and one byte of text can weigh 16.
const LONG_BYTES: usize = 1024 / 16;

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
        let (query, cutoff) = {
            let mut write = |parts: &[&dyn Part<DB>]| write(checked, &keyset, parts, &mut select);
            let (text, arguments, cutoff) = match &checked.position.key {
                Some(key) if checked.position.stored.is_empty() => key.with_parts(write)?,
                _ => write(&[])?,
            };
            (sqlx::query_with(AssertSqlSafe(text), arguments), cutoff)
        };
        let mut rows = query.fetch_all(executor).await.map_err(|error| {
            error
                .as_database_error()
                .and_then(|error| guard::cause(error.message()))
                .map_or(error, misuse)
        })?;
        cutoff.apply(&mut rows);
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
) -> sqlx::Result<(String, DB::Arguments, Cutoff)>
where
    i64: for<'q> Encode<'q, DB> + Type<DB>,
{
    let stored = &checked.position.stored;
    if !key.is_empty() && key.len() != checked.sort.len() {
        return Err(misuse("the key of several sort columns must be a tuple"));
    }
    let writer = Writer::new(select)?;
    let of_key = |(at, part): (usize, &&dyn Part<DB>)| {
        if keyset.has_value(at) { part.class() } else { Class::Exact }
    };
    let classes: Vec<Class> =
        stored.iter().map(Class::of_stored).chain(key.iter().enumerate().map(of_key)).collect();
    let request = Request {
        dialect: DB::DIALECT,
        keyset,
        stored,
        classes: &classes,
        is_long: DB::DIALECT == Dialect::MySql && checked.position.size() >= LONG_BYTES,
        names: None,
        fetch_limit: checked.fetch_limit(),
        recompiling: Recompiling::next(DB::DIALECT, classes.is_empty(), checked.state),
    };
    let (text, binds) = &writer.written;
    let kept = Kept::get(checked, &request, text.as_str(), *binds).map_err(misuse)?;
    let bind = |part: usize, arguments: &mut DB::Arguments| match stored.get(part) {
        Some(value) => DB::bind_stored(value, arguments),
        None => key[part].bind(arguments),
    };
    let (text, arguments) = writer.write(&kept, select, &bind)?;
    Ok((text, arguments, kept.plan.cutoff))
}
