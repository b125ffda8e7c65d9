//! MySQL and MariaDB, whose values come in the binary protocol of prepared statements.

use sqlx::{
    Arguments, Decode, MySql, Row, Type, TypeInfo, ValueRef,
    mysql::{MySqlArguments, MySqlRow, MySqlValueRef},
};

use super::{
    cells::Cell,
    database::{SqlDatabase, SqlValue, bind_plain},
};
use crate::{
    Dialect,
    sql::{BindError, Value},
};

/// `None` for NULL. sqlx's own test for that also holds for a zero date.
fn bytes_of(cell: Cell<'_, MySql>) -> Option<&[u8]> {
    Decode::<MySql>::decode(cell.raw()?).ok()
}

/// A length, and then the fields up to the last that is not zero.
fn fields(bytes: &[u8]) -> [u8; 12] {
    std::array::from_fn(|at| bytes.get(at + 1).copied().unwrap_or(0))
}

fn date_time(bytes: &[u8]) -> String {
    let [y0, y1, month, day, hour, minute, second, m0, m1, m2, m3, _] = fields(bytes);
    let (year, micros) = (u16::from_le_bytes([y0, y1]), u32::from_le_bytes([m0, m1, m2, m3]));
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{micros:06}")
}

fn time(bytes: &[u8]) -> String {
    let [is_negative, d0, d1, d2, d3, hour, minute, second, m0, m1, m2, m3] = fields(bytes);
    let hours = u64::from(u32::from_le_bytes([d0, d1, d2, d3])) * 24 + u64::from(hour);
    let (sign, micros) =
        (if is_negative == 0 { "" } else { "-" }, u32::from_le_bytes([m0, m1, m2, m3]));
    format!("{sign}{hours:02}:{minute:02}:{second:02}.{micros:06}")
}

impl SqlDatabase for MySql {
    const DIALECT: Dialect = Dialect::MySql;

    fn raw(row: &MySqlRow, column: usize) -> Option<MySqlValueRef<'_>> {
        row.try_get_raw(column).ok()
    }

    fn value(cell: Cell<'_, Self>) -> Option<Value> {
        let ty = cell.raw()?.type_info().into_owned();
        let Some(bytes) = bytes_of(cell) else { return Some(Value::Null) };
        let text = || str::from_utf8(bytes).ok().map(str::to_owned);
        Some(match ty.name() {
            "FLOAT" | "DOUBLE" => Value::Real(cell.decode()?),
            "DECIMAL" => Value::Decimal(text()?),
            "DATE" | "DATETIME" => Value::Time(date_time(bytes)),
            "TIMESTAMP" => Value::LocalTime(date_time(bytes)),
            "TIME" => Value::Time(time(bytes)),
            _ if <str as Type<Self>>::compatible(&ty) => Value::Text(text()?),
            _ if <[u8] as Type<Self>>::compatible(&ty) => Value::Bytes(bytes.to_vec()),
            _ => {
                cell.decode().map(Value::Integer).or_else(|| cell.decode().map(Value::Unsigned))?
            }
        })
    }

    fn bind(value: Value, arguments: &mut MySqlArguments) -> Result<(), BindError> {
        match value {
            Value::Unsigned(number) => arguments.add(number),
            _ => bind_plain(value, arguments),
        }
    }

    fn is_stored<T: SqlValue<Self>>(value: &T, cell: Cell<'_, Self>) -> bool {
        let mut ours: Vec<u8> = Vec::new();
        let (Ok(is_null), Some(stored), Some(theirs)) =
            (value.encode_by_ref(&mut ours), Self::value(cell), cell.raw())
        else {
            return false;
        };
        let Some(bytes) = bytes_of(cell) else { return is_null.is_null() };
        let is_same = match stored {
            Value::Integer(number) => {
                ours.resize(8, if number < 0 { 0xff } else { 0 });
                ours == number.to_le_bytes()
            }
            Value::Unsigned(number) => {
                ours.resize(8, 0);
                ours == number.to_le_bytes()
            }
            Value::Real(_) => ours == bytes,
            Value::Time(_) | Value::LocalTime(_) => fields(&ours) == fields(bytes),
            // Text, bytes and decimals follow their length.
            _ => ours.get(if bytes.len() < 251 { 1 } else { 3 }..) == Some(bytes),
        };
        is_same && !is_null.is_null() && T::compatible(&theirs.type_info())
    }

    fn digits<T: SqlValue<Self>>(value: &T) -> Option<String> {
        let mut text: Vec<u8> = Vec::new();
        if T::type_info().name() != "DECIMAL" || value.encode_by_ref(&mut text).ok()?.is_null() {
            return None;
        }
        // They follow their length.
        text.get(1..).map(|digits| String::from_utf8_lossy(digits).into_owned())
    }

    /// sqlx binds an instant, such as a `DateTime<Utc>`, as a `TIMESTAMP`. If its year is one that a `TIMESTAMP`
    /// cannot have, MariaDB finds nothing for it in the index of a `DATETIME`. Text has no such limit.
    fn bind_part<T: SqlValue<Self>>(
        part: &T,
        arguments: &mut MySqlArguments,
    ) -> Result<(), BindError> {
        let mut bytes: Vec<u8> = Vec::new();
        let is_instant = part.produces().unwrap_or_else(T::type_info).name() == "TIMESTAMP"
            && !part.encode_by_ref(&mut bytes)?.is_null();
        match is_instant {
            true => arguments.add(date_time(&bytes)),
            false => arguments.add(part),
        }
    }
}
