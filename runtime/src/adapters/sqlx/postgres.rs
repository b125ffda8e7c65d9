//! PostgreSQL. A value that is bound with no type takes that of the column, so any value can go back
//! in the binary format that it came in, and is compared as its column sorts.

use sqlx::{
    Encode, Postgres, Row, Type, TypeInfo, ValueRef,
    encode::IsNull,
    error::BoxDynError,
    postgres::{PgArgumentBuffer, PgArguments, PgRow, PgTypeInfo, PgValueRef, types::Oid},
};

use super::{
    cells::Cell,
    database::{SqlDatabase, SqlValue, add},
};
use crate::page::{
    Dialect,
    cursor::stored::{Kind, Stored},
    source::likeness::Likeness,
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

fn widened(bytes: &[u8]) -> i64 {
    let sign = if bytes.first().is_some_and(|byte| *byte >= 0x80) { -1 } else { 0 };
    bytes.iter().fold(sign, |number, byte| number << 8 | i64::from(*byte))
}

/// A `numeric` in decimal digits. It has a count, the power of its first group, a sign and a scale, and
/// then its digits in groups of four.
fn numeric(bytes: &[u8]) -> Option<String> {
    let words: Vec<i64> = bytes.chunks(2).map(widened).collect();
    let [count, power, sign @ (0 | 0x4000), _, groups @ ..] = &words[..] else { return None };
    let digits: String = groups.iter().map(|group| format!("{group:04}")).collect();
    Some(format!("{}0{digits}e{}", if *sign == 0 { "" } else { "-" }, (power + 1 - count) * 4))
}

impl SqlDatabase for Postgres {
    const DIALECT: Dialect = Dialect::Postgres;

    fn raw(row: &PgRow, column: usize) -> Option<PgValueRef<'_>> {
        row.try_get_raw(column).ok()
    }

    fn stored(cell: Cell<'_, Self>) -> Option<Stored> {
        let bytes = cell.raw()?.as_bytes().ok();
        Some(bytes.map_or(Stored::NULL, |bytes| Stored::new(Kind::Bytes, bytes)))
    }

    fn binds_as_stored<T: SqlValue<Self>>(value: &T, cell: Cell<'_, Self>) -> bool {
        let (Some(raw), Ok(ours)) = (cell.raw(), encoded(value)) else { return false };
        let (own_type, column_type) = (T::type_info(), raw.type_info());
        match (ours, raw.as_bytes().ok()) {
            (Some(ours), Some(theirs)) if is_integer(&own_type) && is_integer(&column_type) => {
                widened(&ours) == widened(theirs)
            }
            (Some(ours), Some(theirs)) => {
                ours == theirs && (is_text(&own_type) || own_type == *column_type)
            }
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        }
    }

    fn likeness(value: &Stored, ty: &PgTypeInfo) -> Likeness {
        // Times count from the year 2000.
        let since_1970 = |micros: i128| Likeness::of_nanos((micros + 946_684_800_000_000) * 1000);
        let number = widened(&value.bytes);
        let json: serde_json::Value = match ty.name() {
            _ if value.kind != Kind::Bytes => return Likeness::of_stored(value),
            "BYTEA" | "UUID" => return Likeness::of_stored(value),
            "TIMESTAMP" | "TIMESTAMPTZ" => return since_1970(number.into()),
            "DATE" => return since_1970(i128::from(number) * 86_400_000_000),
            "BOOL" | "INT2" | "INT4" | "INT8" => number.into(),
            "FLOAT4" => f32::from_bits(number as u32).into(),
            "FLOAT8" => f64::from_bits(number as u64).into(),
            "NUMERIC" => numeric(&value.bytes).and_then(|text| text.parse::<f64>().ok()).into(),
            _ => str::from_utf8(&value.bytes).ok().filter(|text| !text.contains('\0')).into(),
        };
        Likeness::of_json(&json)
    }

    /// As `text`, a string would be compared with `char(n)` or `citext` by other rules than they sort
    /// by, and without their index.
    fn bind<T: SqlValue<Self>>(value: &T, arguments: &mut PgArguments) -> sqlx::Result<()> {
        if !is_text(&T::type_info()) {
            return add(arguments, value);
        }
        add(arguments, encoded(value).map_err(sqlx::Error::Encode)?.as_deref().map(Untyped))
    }

    fn bind_stored(value: &Stored, arguments: &mut PgArguments) -> sqlx::Result<()> {
        match value.kind {
            Kind::Typed => add(arguments, value.as_typed().1),
            _ => add(arguments, Untyped(&value.bytes)),
        }
    }
}
