//! SQLite. A value has one of five classes, whatever its column declares.

use sqlx::{
    Row, Sqlite, TypeInfo, ValueRef,
    sqlite::{SqliteArguments, SqliteRow},
};

use super::database::{SqlDatabase, SqlValue, add};
use crate::page::{
    Dialect,
    stored::{Kind, Stored},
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
        // sqlx shows what it binds only through `Debug`, and has two forms each of integers and text.
        let shown = |bind: &dyn Fn(&mut SqliteArguments) -> sqlx::Result<()>| {
            let mut arguments = SqliteArguments::default();
            bind(&mut arguments).ok()?;
            let text = format!("{arguments:?}");
            let (_, value) = text.split_once('[')?;
            let forms = [("Int(", "Int64("), ("TextSlice(", "Text(")];
            let other =
                forms.iter().find_map(|(from, to)| Some([to, value.strip_prefix(from)?].concat()));
            Some(other.unwrap_or_else(|| value.to_owned()))
        };
        let stored = Self::stored(row, column).and_then(|stored| match stored.kind {
            Kind::Null => shown(&|arguments| add(arguments, None::<i64>)),
            _ => shown(&|arguments| stored.bind(arguments)),
        });
        stored.is_some() && stored == shown(&|arguments| add(arguments, value))
    }

    fn bind_stored(value: &Stored, arguments: &mut SqliteArguments) -> sqlx::Result<()> {
        value.bind(arguments)
    }
}
