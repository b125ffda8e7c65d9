//! Pages of api-envelope through tokio-postgres.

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

/// The statements that one connection has prepared. tokio-postgres keeps none itself. It holds at most 200.
pub type Prepared = std::collections::HashMap<(String, Vec<Type>), Statement>;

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
    let own = params.iter().map(|value| (Type::UNKNOWN, *value));
    let (types, all): (Vec<Type>, Vec<&(dyn ToSql + Sync)>) =
        own.chain(added.iter().map(|(ty, value)| (ty.clone(), &**value as _))).unzip();
    // A statement that fails is not kept, because its table may have changed.
    let key = (text, types);
    let statement = match prepared.remove(&key) {
        Some(statement) => statement,
        None => client.prepare_typed(&key.0, &key.1).await?,
    };
    let rows = client.query(&statement, &all).await?;
    prepared.extend((prepared.len() < 200).then_some((key, statement)));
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

    /// Text is sent as bare bytes, which the server reads as the column's type, such as an enum.
    fn bind_part(part: &T, arguments: &mut Arguments) -> Result<(), BindError> {
        arguments.push(match own_type::<T>() {
            Type::TEXT => (Type::UNKNOWN, Box::new(encoded(part, &Type::TEXT)?)),
            other => (other, Box::new(part.clone())),
        });
        Ok(())
    }

    fn is_stored(part: &T, row: &Row, column: usize) -> bool {
        let ours = encoded(part, row.columns()[column].type_());
        ours.is_ok_and(|ours| row.try_get(column).is_ok_and(|theirs: Option<Raw>| theirs == ours))
    }

    fn part_type(_: &T) -> PartType {
        let is_exact = !matches!(own_type::<T>(), Type::TEXT | Type::UNKNOWN);
        if is_exact { PartType::Exact } else { PartType::Other }
    }
}

fn own_type<T: ToSql>() -> Type {
    let common = [Type::TEXT, Type::INT8, Type::INT4, Type::UUID, Type::TIMESTAMPTZ];
    common.into_iter().find(T::accepts).unwrap_or(Type::UNKNOWN)
}

fn encoded(value: &impl ToSql, ty: &Type) -> Result<Option<Raw>, BindError> {
    let mut bytes = BytesMut::new();
    Ok(matches!(value.to_sql_checked(ty, &mut bytes)?, IsNull::No).then(|| Raw(bytes.into())))
}

/// A value of any type, in the binary format.
#[derive(Debug, PartialEq)]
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
