//! MySQL and MariaDB, whose values come in the binary protocol of prepared statements.

use sqlx::{
    Decode, MySql, Row, Type, TypeInfo, ValueRef,
    mysql::{MySqlArguments, MySqlRow, MySqlValueRef},
};

use super::{
    cells::Cell,
    database::{SqlDatabase, SqlValue, add},
};
use crate::{
    adapters::sql::decimal::Digits,
    page::{
        Dialect,
        cursor::stored::{Kind, Stored},
    },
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

    fn stored(cell: Cell<'_, Self>) -> Option<Stored> {
        let ty = cell.raw()?.type_info().into_owned();
        let Some(bytes) = bytes_of(cell) else { return Some(Stored::NULL) };
        let integer = || {
            let signed = cell.decode::<i64>().map(|it| Stored::new(Kind::Signed, it.to_be_bytes()));
            signed
                .or_else(|| Some(Stored::new(Kind::Unsigned, cell.decode::<u64>()?.to_be_bytes())))
        };
        Some(match ty.name() {
            "FLOAT" | "DOUBLE" => Stored::new(Kind::Float, cell.decode::<f64>()?.to_be_bytes()),
            "DECIMAL" => Stored::new(Kind::Decimal, bytes),
            "DATE" | "DATETIME" => Stored::new(Kind::Time, date_time(bytes)),
            "TIMESTAMP" => Stored::new(Kind::LocalTime, date_time(bytes)),
            "TIME" => Stored::new(Kind::Time, time(bytes)),
            _ if <str as Type<Self>>::compatible(&ty) => {
                Stored::new(Kind::Text, str::from_utf8(bytes).ok()?)
            }
            _ if <[u8] as Type<Self>>::compatible(&ty) => Stored::new(Kind::Bytes, bytes),
            _ => integer()?,
        })
    }

    fn binds_as_stored<T: SqlValue<Self>>(value: &T, cell: Cell<'_, Self>) -> bool {
        let mut ours: Vec<u8> = Vec::new();
        let (Ok(is_null), Some(stored), Some(theirs)) =
            (value.encode_by_ref(&mut ours), Self::stored(cell), cell.raw())
        else {
            return false;
        };
        let Some(bytes) = bytes_of(cell) else { return is_null.is_null() };
        let is_same = match stored.kind {
            Kind::Signed | Kind::Unsigned => {
                let fill =
                    if stored.kind == Kind::Signed && stored.word()[0] >= 0x80 { 0xff } else { 0 };
                ours.resize(8, fill);
                ours.iter().rev().eq(&stored.word())
            }
            Kind::Float => ours == bytes,
            Kind::Time => fields(&ours) == fields(bytes),
            // A key does not say that its column has a time zone, and the next page must know.
            Kind::LocalTime | Kind::Null | Kind::Typed => false,
            // They follow their length.
            Kind::Text | Kind::Bytes | Kind::Decimal => {
                ours.get(if bytes.len() < 251 { 1 } else { 3 }..) == Some(bytes)
            }
        };
        is_same && !is_null.is_null() && T::compatible(&theirs.type_info())
    }

    fn digits<T: SqlValue<Self>>(value: &T) -> Option<Digits> {
        let mut text: Vec<u8> = Vec::new();
        if T::type_info().name() != "DECIMAL" || value.encode_by_ref(&mut text).ok()?.is_null() {
            return None;
        }
        // They follow their length.
        text.get(1..).map(Digits::of)
    }

    /// sqlx binds an instant, such as a `DateTime<Utc>`, as a `TIMESTAMP`. If its year is one that a `TIMESTAMP`
    /// cannot have, MariaDB finds nothing for it in the index of a `DATETIME`. Text has no such limit.
    fn bind<T: SqlValue<Self>>(value: &T, arguments: &mut MySqlArguments) -> sqlx::Result<()> {
        let mut bytes: Vec<u8> = Vec::new();
        let is_instant = value.produces().unwrap_or_else(T::type_info).name() == "TIMESTAMP"
            && !value.encode_by_ref(&mut bytes).map_err(sqlx::Error::Encode)?.is_null();
        match is_instant {
            true => add(arguments, date_time(&bytes)),
            false => add(arguments, value),
        }
    }

    fn bind_stored(value: &Stored, arguments: &mut MySqlArguments) -> sqlx::Result<()> {
        match value.kind {
            Kind::Unsigned => add(arguments, u64::from_be_bytes(value.word())),
            _ => value.bind(arguments),
        }
    }
}
