//! SQLite. A value has one of five classes, whatever its column declares.

use std::fmt::Write as _;

use sqlx::{
    Arguments, Row, Sqlite, TypeInfo, ValueRef,
    sqlite::{SqliteArguments, SqliteRow, SqliteValueRef},
};

use super::{
    cells::Cell,
    database::{SqlDatabase, SqlValue, bind_plain},
};
use crate::{
    Dialect,
    sql::{BindError, Value},
};

impl SqlDatabase for Sqlite {
    const DIALECT: Dialect = Dialect::Sqlite;

    fn raw(row: &SqliteRow, column: usize) -> Option<SqliteValueRef<'_>> {
        row.try_get_raw(column).ok()
    }

    fn value(cell: Cell<'_, Self>) -> Option<Value> {
        let raw = cell.raw()?;
        Some(match raw.type_info().name() {
            _ if raw.is_null() => Value::Null,
            "INTEGER" => Value::Integer(cell.decode()?),
            "REAL" => Value::Real(cell.decode()?),
            "TEXT" => Value::Text(cell.decode()?),
            _ => Value::Bytes(cell.decode()?),
        })
    }

    fn bind(value: Value, arguments: &mut SqliteArguments) -> Result<(), BindError> {
        bind_plain(value, arguments)
    }

    fn is_stored<T: SqlValue<Self>>(part: &T, cell: Cell<'_, Self>) -> bool {
        let (Some(stored), Some(bound)) =
            (Self::value(cell), shown(|arguments| arguments.add(part)))
        else {
            return false;
        };
        match stored {
            Value::Integer(number) => {
                let digits = bound.strip_prefix("Int64(").and_then(|rest| rest.split_once(")]"));
                digits.is_some_and(|(digits, _)| digits.parse() == Ok(number))
            }
            Value::Null => Some(bound) == shown(|arguments| arguments.add(None::<i64>)),
            _ => Some(bound) == shown(|arguments| bind_plain(stored, arguments)),
        }
    }
}

/// What is bound, as text. sqlx shows it only through `Debug`, and has two forms each of integers and text.
fn shown(bind: impl FnOnce(&mut SqliteArguments) -> Result<(), BindError>) -> Option<String> {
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
