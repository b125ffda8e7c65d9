//! Pages of api-envelope through rusqlite.

use std::sync::Arc;

use api_envelope::{
    Dialect, PageRequest,
    sql::{self, BindError, Driver, Key, KeyPart, PartType, Query, Value},
};
use rusqlite::{
    Connection, params_from_iter,
    types::{self, FromSql, ToSql, ToSqlOutput},
};

/// Why a page cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The database or the driver failed.
    #[error(transparent)]
    Database(rusqlite::Error),
    /// The page could lose rows, or the SELECT cannot be a subquery.
    #[error(transparent)]
    Page(#[from] sql::Error),
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        // The text of another variant can quote the statement, and so the name of one of its checks.
        let cause = match &error {
            rusqlite::Error::SqliteFailure(_, Some(message)) => sql::Error::from_message(message),
            _ => None,
        };
        cause.map_or(Self::Database(error), Self::Page)
    }
}

/// Runs a SELECT with the page's position, order and limit, and makes an item of each row with `read`.
pub fn fetch<K: Key<Rusqlite, Shape>, Filter, T, Shape: 'static>(
    page: &PageRequest<K, Filter>,
    db: &Connection,
    select: &str,
    params: &[&dyn ToSql],
    mut read: impl FnMut(&rusqlite::Row<'_>) -> rusqlite::Result<T>,
) -> Result<Vec<T>, Error> {
    let mut added: Vec<types::Value> = Vec::new();
    let (query, text) = Query::new(page, select, params.len(), &mut added)?;
    let all = params.iter().copied().chain(added.iter().map(|value| value as &dyn ToSql));

    let mut statement = db.prepare_cached(&text)?;
    let mut found = statement.query(params_from_iter(all))?;
    let (mut items, mut rows): (Vec<T>, Vec<Row>) = (Vec::new(), Vec::new());
    while let Some(row) = found.next()? {
        // SQLite compiles a kept statement again if a table has changed, so the names are read after its first step.
        let own_names = || row.as_ref().column_names().map(str::to_owned).collect();
        let names: Arc<[String]> = rows.first().map_or_else(own_names, |first| first.names.clone());
        let values = (0..names.len()).map(|column| row.get(column).ok()).collect();
        rows.push(Row { names, values });
        items.push(read(row)?);
    }
    query.finish(rows, |needed| {
        items.truncate(needed.len());
        Ok(items)
    })
}

/// The driver.
#[derive(Debug)]
pub struct Rusqlite;

/// A copy of a row, because rusqlite only lends one until the next is read.
#[derive(Debug)]
pub struct Row {
    names: Arc<[String]>,
    /// Text that is not UTF-8 is `None`.
    values: Vec<Option<types::Value>>,
}

impl Row {
    fn get(&self, column: usize) -> Option<&types::Value> {
        self.values.get(column)?.as_ref()
    }
}

impl Driver for Rusqlite {
    const DIALECT: Dialect = Dialect::Sqlite;
    type Row = Row;
    type Arguments = Vec<types::Value>;

    fn column_name(row: &Row, column: usize) -> Option<&str> {
        row.names.get(column).map(String::as_str)
    }

    fn value(row: &Row, column: usize) -> Option<Value> {
        Some(match row.get(column)?.clone() {
            types::Value::Null => Value::Null,
            types::Value::Integer(number) => Value::Integer(number),
            types::Value::Real(number) => Value::Real(number),
            types::Value::Text(text) => Value::Text(text),
            types::Value::Blob(bytes) => Value::Bytes(bytes),
        })
    }

    fn bind(value: Value, arguments: &mut Self::Arguments) -> Result<(), BindError> {
        arguments.push(match value {
            Value::Integer(number) => number.into(),
            Value::Real(number) => number.into(),
            Value::Text(text) => text.into(),
            Value::Bytes(bytes) => bytes.into(),
            other => return Err(format!("SQLite has no value such as {other:?}").into()),
        });
        Ok(())
    }
}

impl<T: FromSql + ToSql> KeyPart<T> for Rusqlite {
    fn decode(row: &Row, column: usize) -> Option<T> {
        T::column_result(row.get(column)?.into()).ok()
    }

    fn bind_part(part: &T, arguments: &mut Self::Arguments) -> Result<(), BindError> {
        arguments.push(bound(part)?);
        Ok(())
    }

    fn is_stored(part: &T, row: &Row, column: usize) -> bool {
        bound(part).is_ok_and(|value| Some(&value) == row.get(column))
    }

    fn part_type(part: &T) -> PartType {
        match bound(part) {
            Ok(types::Value::Integer(_)) => PartType::Exact,
            _ => PartType::Other,
        }
    }
}

/// What SQLite gets for a part of a key.
fn bound(part: &impl ToSql) -> Result<types::Value, BindError> {
    match part.to_sql()? {
        ToSqlOutput::Borrowed(value) => Ok(value.try_into()?),
        ToSqlOutput::Owned(value) => Ok(value),
        _ => Err("a part of the key is no plain value".into()),
    }
}
