//! PostgreSQL. A value that is bound with no type takes that of the column, so any value can go back
//! in the binary format that it came in, and is compared as its column sorts.

use sqlx::{
    Arguments, Encode, Postgres, Row, Type, TypeInfo, ValueRef,
    encode::IsNull,
    error::BoxDynError,
    postgres::{PgArgumentBuffer, PgArguments, PgRow, PgTypeInfo, PgValueRef, types::Oid},
};

use super::{
    cells::Cell,
    database::{SqlDatabase, SqlValue, UNBOUND},
};
use crate::{
    Dialect,
    sql::{BindError, Value},
};

struct Untyped<'a>(&'a [u8]);

impl Type<Postgres> for Untyped<'_> {
    fn type_info() -> PgTypeInfo {
        PgTypeInfo::with_oid(Oid(0))
    }
}

impl Encode<'_, Postgres> for Untyped<'_> {
    fn encode_by_ref(&self, buffer: &mut PgArgumentBuffer) -> Result<IsNull, BoxDynError> {
        buffer.extend_from_slice(self.0);
        Ok(IsNull::No)
    }
}

/// `None` for NULL.
fn encoded<T: SqlValue<Postgres>>(value: &T) -> Result<Option<Vec<u8>>, BoxDynError> {
    let mut buffer = PgArgumentBuffer::default();
    let is_null = value.encode_by_ref(&mut buffer)?.is_null();
    Ok((!is_null).then(|| buffer.to_vec()))
}

fn is_text(ty: &PgTypeInfo) -> bool {
    matches!(ty.name(), "TEXT" | "VARCHAR")
}

fn is_integer(ty: &PgTypeInfo) -> bool {
    matches!(ty.name(), "INT2" | "INT4" | "INT8")
}

/// A big-endian integer of any size, in eight bytes.
fn widened(bytes: &[u8]) -> impl Iterator<Item = u8> {
    let sign = if bytes.first().is_some_and(|byte| *byte >= 0x80) { 0xff } else { 0 };
    std::iter::repeat_n(sign, 8_usize.saturating_sub(bytes.len())).chain(bytes.iter().copied())
}

impl SqlDatabase for Postgres {
    const DIALECT: Dialect = Dialect::Postgres;

    fn raw(row: &PgRow, column: usize) -> Option<PgValueRef<'_>> {
        row.try_get_raw(column).ok()
    }

    fn value(cell: Cell<'_, Self>) -> Option<Value> {
        let raw = cell.raw()?;
        let type_oid = raw.type_info().oid().map_or(0, |oid| oid.0);
        Some(Value::Binary { type_oid, bytes: raw.as_bytes().ok().map(<[u8]>::to_vec) })
    }

    fn bind(value: Value, arguments: &mut PgArguments) -> Result<(), BindError> {
        match value {
            Value::Binary { bytes, .. } => arguments.add(bytes.as_deref().map(Untyped)),
            Value::Integer(number) => arguments.add(number),
            Value::Text(text) => arguments.add(text),
            _ => Err(UNBOUND.into()),
        }
    }

    fn is_stored<T: SqlValue<Self>>(value: &T, cell: Cell<'_, Self>) -> bool {
        let (Some(raw), Ok(ours)) = (cell.raw(), encoded(value)) else { return false };
        let (own_type, column_type) = (T::type_info(), raw.type_info());
        match (ours, raw.as_bytes().ok()) {
            (Some(ours), Some(theirs)) if is_integer(&own_type) && is_integer(&column_type) => {
                widened(&ours).eq(widened(theirs))
            }
            (Some(ours), Some(theirs)) => {
                ours == theirs && (is_text(&own_type) || own_type == *column_type)
            }
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        }
    }

    /// As `text`, a string would be compared with `char(n)` or `citext` by other rules than they sort
    /// by, and without their index.
    fn bind_part<T: SqlValue<Self>>(
        part: &T,
        arguments: &mut PgArguments,
    ) -> Result<(), BindError> {
        match is_text(&T::type_info()) {
            true => arguments.add(encoded(part)?.as_deref().map(Untyped)),
            false => arguments.add(part),
        }
    }
}
