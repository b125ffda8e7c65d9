//! Pages of api-envelope through tokio-postgres.

use std::collections::HashMap;

use api_envelope::{
    Dialect, PageRequest,
    sql::{self, BindError, Driver, Key, KeyPart, PartType, Query, Value},
};
use bytes::BytesMut;
use tokio_postgres::{
    GenericClient, Row, Statement,
    types::{FromSql, FromSqlOwned, IsNull, ToSql, Type, to_sql_checked},
};

/// Why a page cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The database or the driver failed.
    #[error(transparent)]
    Database(tokio_postgres::Error),
    /// The page could lose rows, or the SELECT cannot be a subquery.
    #[error(transparent)]
    Page(#[from] sql::Error),
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        let message = error.as_db_error().map(|error| error.message());
        message.and_then(sql::Error::from_message).map_or(Self::Database(error), Self::Page)
    }
}

/// The statements that one connection has prepared. tokio-postgres keeps none itself.
pub type Prepared = HashMap<String, Statement>;

/// Runs a SELECT with the page's position, order and limit, and makes an item of each row with `read`.
pub async fn fetch<K: Key<Postgres, Shape>, Filter, T, Shape: 'static>(
    page: &PageRequest<K, Filter>,
    (client, prepared): (&impl GenericClient, &mut Prepared),
    select: &str,
    params: &[&(dyn ToSql + Sync)],
    mut read: impl FnMut(&Row) -> Result<T, tokio_postgres::Error>,
) -> Result<Vec<T>, Error> {
    let mut added: Arguments = Vec::new();
    let (query, text) = Query::new(page, select, params.len(), &mut added)?;
    let (mut types, mut all) = (vec![Type::UNKNOWN; params.len()], params.to_vec());
    for (ty, value) in &added {
        types.push(ty.clone());
        all.push(&**value);
    }
    if !prepared.contains_key(&text) {
        // Clients choose the sort and the limit, and so the text.
        if prepared.len() >= 100 {
            prepared.clear();
        }
        prepared.insert(text.clone(), client.prepare_typed(&text, &types).await?);
    }
    let rows = client.query(&prepared[&text], &all).await?;
    query.finish(rows, |rows| rows.iter().map(|row| Ok(read(row)?)).collect())
}

/// The driver.
#[derive(Debug)]
pub struct Postgres;

/// The values that a page adds. The server infers the type of one that is `UNKNOWN`.
type Arguments = Vec<(Type, Box<dyn ToSql + Send + Sync>)>;

impl Driver for Postgres {
    const DIALECT: Dialect = Dialect::Postgres;
    type Row = Row;
    type Arguments = Arguments;

    fn column_name(row: &Row, column: usize) -> Option<&str> {
        row.columns().get(column).map(|column| column.name())
    }

    fn value(row: &Row, column: usize) -> Option<Value> {
        let bytes = row.try_get::<_, Option<Raw>>(column).ok()?.map(|raw| raw.0);
        Some(Value::Binary { type_oid: row.columns()[column].type_().oid(), bytes })
    }

    fn bind(value: Value, arguments: &mut Arguments) -> Result<(), BindError> {
        arguments.push(match value {
            Value::Binary { bytes, .. } => (Type::UNKNOWN, Box::new(bytes.map(Raw))),
            Value::Integer(number) => (Type::INT8, Box::new(number)),
            Value::Text(text) => (Type::TEXT, Box::new(text)),
            other => return Err(format!("PostgreSQL has no value such as {other:?}").into()),
        });
        Ok(())
    }
}

impl<T: FromSqlOwned + ToSql + Clone + Send + Sync + 'static> KeyPart<T> for Postgres {
    fn decode(row: &Row, column: usize) -> Option<T> {
        row.try_get(column).ok()
    }

    fn bind_part(part: &T, arguments: &mut Arguments) -> Result<(), BindError> {
        arguments.push((Type::UNKNOWN, Box::new(part.clone())));
        Ok(())
    }

    fn is_stored(part: &T, row: &Row, column: usize) -> bool {
        let Ok(theirs) = row.try_get::<_, Option<Raw>>(column) else { return false };
        let mut ours = BytesMut::new();
        match part.to_sql_checked(row.columns()[column].type_(), &mut ours) {
            Ok(IsNull::No) => theirs.is_some_and(|raw| raw.0 == ours),
            other => other.is_ok() && theirs.is_none(),
        }
    }

    fn part_type(_: &T) -> PartType {
        let is = |types: &[Type]| types.iter().any(<T as ToSql>::accepts);
        match is(&[Type::TEXT, Type::NUMERIC, Type::FLOAT8]) {
            false if is(&[Type::INT4, Type::INT8, Type::DATE, Type::UUID]) => PartType::Exact,
            false if is(&[Type::TIMESTAMP, Type::TIMESTAMPTZ]) => PartType::Time,
            _ => PartType::Other,
        }
    }
}

/// A value of any type, in the binary format.
#[derive(Debug)]
struct Raw(Vec<u8>);

impl FromSql<'_> for Raw {
    fn from_sql(_: &Type, bytes: &[u8]) -> Result<Self, BindError> {
        Ok(Self(bytes.to_vec()))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

impl ToSql for Raw {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, BindError> {
        out.extend_from_slice(&self.0);
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}
