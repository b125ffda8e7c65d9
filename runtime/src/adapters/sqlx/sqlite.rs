//! SQLite. A value has one of five classes, whatever its column declares.

use std::fmt::Write as _;

use sqlx::{
    Row, Sqlite, TypeInfo, ValueRef,
    sqlite::{SqliteArguments, SqliteRow, SqliteValueRef},
};

use super::{
    cells::Cell,
    database::{SqlDatabase, SqlValue, add},
};
use crate::page::{
    Dialect,
    cursor::stored::{Kind, Stored},
};

impl SqlDatabase for Sqlite {
    const DIALECT: Dialect = Dialect::Sqlite;

    fn raw(row: &SqliteRow, column: usize) -> Option<SqliteValueRef<'_>> {
        row.try_get_raw(column).ok()
    }

    fn stored(cell: Cell<'_, Self>) -> Option<Stored> {
        let raw = cell.raw()?;
        Some(match raw.type_info().name() {
            _ if raw.is_null() => Stored::NULL,
            "INTEGER" => Stored::new(Kind::Signed, cell.decode::<i64>()?.to_be_bytes()),
            "REAL" => Stored::new(Kind::Float, cell.decode::<f64>()?.to_be_bytes()),
            "TEXT" => Stored::new(Kind::Text, cell.decode::<String>()?),
            _ => Stored::new(Kind::Bytes, cell.decode::<Vec<u8>>()?),
        })
    }

    fn binds_as_stored<T: SqlValue<Self>>(value: &T, cell: Cell<'_, Self>) -> bool {
        let (Some(stored), Some(bound)) =
            (Self::stored(cell), shown(|arguments| add(arguments, value)))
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
