//! SQLite. A value has one of five classes, whatever its column declares.

use std::fmt::Write as _;

use sqlx::{
    Row, Sqlite, TypeInfo, ValueRef,
    sqlite::{SqliteArguments, SqliteRow},
};

use super::database::{SqlDatabase, SqlValue, add};
use crate::page::{
    Dialect,
    cursor::stored::{Kind, Stored},
};

impl SqlDatabase for Sqlite {
    const DIALECT: Dialect = Dialect::Sqlite;

    fn decode<T: SqlValue<Self>>(row: &SqliteRow, column: usize) -> Option<T> {
        row.try_get(column).ok()
    }

    fn stored(row: &SqliteRow, column: usize) -> Option<Stored> {
        let raw = row.try_get_raw(column).ok()?;
        Some(match raw.type_info().name() {
            _ if raw.is_null() => Stored::NULL,
            "INTEGER" => Stored::new(Kind::Signed, Self::decode::<i64>(row, column)?.to_be_bytes()),
            "REAL" => Stored::new(Kind::Float, Self::decode::<f64>(row, column)?.to_be_bytes()),
            "TEXT" => Stored::new(Kind::Text, Self::decode::<String>(row, column)?),
            _ => Stored::new(Kind::Bytes, Self::decode::<Vec<u8>>(row, column)?),
        })
    }

    fn binds_as_stored<T: SqlValue<Self>>(value: &T, row: &SqliteRow, column: usize) -> bool {
        let (Some(stored), Some(bound)) =
            (Self::stored(row, column), shown(|arguments| add(arguments, value)))
        else {
            return false;
        };
        match stored.kind {
            Kind::Signed => {
                let digits = bound.strip_prefix("Int64(").and_then(|rest| rest.split_once(")]"));
                digits.is_some_and(|(digits, _)| {
                    digits.parse() == Ok(i64::from_be_bytes(stored.word()))
                })
            }
            // The next page must see such a value, to compare it in another way.
            _ if stored.may_be_rounded_integer() => false,
            Kind::Null => Some(bound) == shown(|arguments| add(arguments, None::<i64>)),
            _ => Some(bound) == shown(|arguments| stored.bind(arguments)),
        }
    }

    fn bind_stored(value: &Stored, arguments: &mut SqliteArguments) -> sqlx::Result<()> {
        value.bind(arguments)
    }
}

/// What is bound, as text. sqlx shows it only through `Debug`, and has two forms each of integers and text.
fn shown(bind: impl FnOnce(&mut SqliteArguments) -> sqlx::Result<()>) -> Option<String> {
    let (mut arguments, mut text) = (SqliteArguments::default(), String::with_capacity(128));
    bind(&mut arguments).ok()?;
    write!(text, "{arguments:?}").ok()?;
    text.drain(..=text.find('[')?);
    for (form, usual) in [("Int(", "Int64("), ("TextSlice(", "Text(")] {
        if text.starts_with(form) {
            text.replace_range(..form.len(), usual);
        }
    }
    Some(text)
}
