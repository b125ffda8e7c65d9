//! Pages of api-envelope through sqlx 0.8, on PostgreSQL.

use api_envelope::{
    Dialect, PageRequest,
    sql::{self, BindError, Driver, Key, KeyPart, PartType, Query, Value},
};
use sqlx::{
    Arguments, Column, Decode, Encode, Execute, FromRow, PgExecutor, Postgres, Row, Type, TypeInfo,
    ValueRef,
    encode::IsNull,
    postgres::{PgArgumentBuffer, PgArguments, PgRow, PgTypeInfo, types::Oid},
    query::QueryAs,
};

/// Why a page cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The database or the driver failed.
    #[error(transparent)]
    Database(sqlx::Error),
    /// The page could lose rows, or the SELECT cannot be a subquery.
    #[error(transparent)]
    Page(#[from] sql::Error),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let message = error.as_database_error().map(|error| error.message());
        message.and_then(sql::Error::from_message).map_or(Self::Database(error), Self::Page)
    }
}

/// Runs what `sqlx::query_as(…)` makes with the page's position, order and limit.
pub async fn fetch<
    K: Key<Sqlx, Shape>,
    Filter,
    T: for<'r> FromRow<'r, PgRow> + Send,
    Shape: 'static,
>(
    page: &PageRequest<K, Filter>,
    executor: impl PgExecutor<'_>,
    mut select: QueryAs<'_, Postgres, T, PgArguments>,
) -> Result<Vec<T>, Error> {
    let mut arguments = select.take_arguments().map_err(sql::Error::Bind)?.unwrap_or_default();
    let (query, text) = Query::new(page, select.sql(), arguments.len(), &mut arguments)?;
    let statement = sqlx::query_with(&text, arguments).persistent(Execute::persistent(&select));
    let rows = statement.fetch_all(executor).await?;
    query.finish(rows, |rows| rows.iter().map(|row| Ok(T::from_row(row)?)).collect())
}

/// The driver.
#[derive(Debug)]
pub struct Sqlx;

impl Driver for Sqlx {
    const DIALECT: Dialect = Dialect::Postgres;
    type Row = PgRow;
    type Arguments = PgArguments;

    fn column_name(row: &PgRow, column: usize) -> Option<&str> {
        row.columns().get(column).map(Column::name)
    }

    fn value(row: &PgRow, column: usize) -> Option<Value> {
        let raw = row.try_get_raw(column).ok()?;
        let type_oid = raw.type_info().oid()?.0;
        Some(Value::Binary { type_oid, bytes: raw.as_bytes().ok().map(<[u8]>::to_vec) })
    }

    fn bind(value: Value, arguments: &mut PgArguments) -> Result<(), BindError> {
        match value {
            Value::Binary { bytes, .. } => arguments.add(bytes.map(Untyped)),
            Value::Integer(number) => arguments.add(number),
            Value::Text(text) => arguments.add(text),
            other => Err(format!("PostgreSQL has no value such as {other:?}").into()),
        }
    }
}

impl<T> KeyPart<T> for Sqlx
where
    T: for<'q> Encode<'q, Postgres> + for<'r> Decode<'r, Postgres> + Type<Postgres>,
{
    fn decode(row: &PgRow, column: usize) -> Option<T> {
        row.try_get(column).ok()
    }

    /// As `text`, a string would be compared with `char(n)` or `citext` by other rules than those sort by.
    fn bind_part(part: &T, arguments: &mut PgArguments) -> Result<(), BindError> {
        match is_text::<T>() {
            true => arguments.add(encoded(part)?.map(Untyped)),
            false => arguments.add(part),
        }
    }

    fn is_stored(part: &T, row: &PgRow, column: usize) -> bool {
        let (Ok(raw), Ok(ours)) = (row.try_get_raw(column), encoded(part)) else { return false };
        ours.as_deref() == raw.as_bytes().ok()
            && (is_text::<T>() || T::type_info() == *raw.type_info())
    }

    fn part_type(_: &T) -> PartType {
        match T::type_info().name() {
            "BOOL" | "INT2" | "INT4" | "INT8" | "DATE" | "UUID" => PartType::Exact,
            "TIME" | "TIMESTAMP" | "TIMESTAMPTZ" => PartType::Time,
            _ => PartType::Other,
        }
    }
}

fn is_text<T: Type<Postgres>>() -> bool {
    matches!(T::type_info().name(), "TEXT" | "VARCHAR")
}

/// A value in the binary format, or `None` for NULL.
fn encoded<'q>(value: &impl Encode<'q, Postgres>) -> Result<Option<Vec<u8>>, BindError> {
    let mut buffer = PgArgumentBuffer::default();
    let is_null = value.encode_by_ref(&mut buffer)?.is_null();
    Ok((!is_null).then(|| buffer.to_vec()))
}

/// Bytes in the binary format of the type that the server infers for them.
struct Untyped(Vec<u8>);

impl Type<Postgres> for Untyped {
    fn type_info() -> PgTypeInfo {
        PgTypeInfo::with_oid(Oid(0))
    }
}

impl Encode<'_, Postgres> for Untyped {
    fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BindError> {
        buffer.extend_from_slice(&self.0);
        Ok(IsNull::No)
    }
}
