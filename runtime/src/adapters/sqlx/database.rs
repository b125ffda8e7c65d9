//! What differs between the databases.

#[cfg(any(feature = "mysql", feature = "postgres"))]
use sqlx::Column;
use sqlx::{Database, Decode, Encode, Row, Type, TypeInfo};

use crate::Dialect;

/// The type of one part of a key.
pub trait SqlValue<DB: Database>:
    for<'q> Encode<'q, DB> + for<'r> Decode<'r, DB> + Type<DB>
{
}

impl<DB: Database, T> SqlValue<DB> for T where
    T: for<'q> Encode<'q, DB> + for<'r> Decode<'r, DB> + Type<DB>
{
}

/// A database that `page.fetch` writes SQL for.
#[diagnostic::on_unimplemented(
    message = "`page.fetch` has no support for `{Self}` in this build",
    note = "enable the feature `postgres`, `sqlite` or `mysql` of api-envelope"
)]
pub trait SqlDatabase: Database {
    const DIALECT: Dialect;

    /// Why this column of the row, once it is read as a `T` and bound, would not compare as the
    /// column sorts, and what to do about it.
    fn misfit<T: SqlValue<Self>>(row: &Self::Row, column: &str) -> Option<&'static str>;
}

#[cfg(feature = "postgres")]
impl SqlDatabase for sqlx::Postgres {
    const DIALECT: Dialect = Dialect::Postgres;

    fn misfit<T: SqlValue<Self>>(row: &Self::Row, column: &str) -> Option<&'static str> {
        if !matches!(T::type_info().name(), "TEXT" | "VARCHAR") {
            return None;
        }
        let stored = row.try_column(column).ok()?.type_info().name();
        if stored.eq_ignore_ascii_case("citext") {
            return Some(
                "is `citext`, but the key is compared with case: make the key a newtype with \
                 `#[sqlx(type_name = \"citext\")]`, or select the column `::text`",
            );
        }
        let is_padded = stored == "CHAR" && row.try_get::<&str, _>(column).ok()?.ends_with(' ');
        is_padded.then_some("is `char(n)`, whose padding counts in the key: select it `::text`")
    }
}

#[cfg(feature = "sqlite")]
impl SqlDatabase for sqlx::Sqlite {
    const DIALECT: Dialect = Dialect::Sqlite;

    fn misfit<T: SqlValue<Self>>(row: &Self::Row, column: &str) -> Option<&'static str> {
        // sqlx shows what it binds only through `Debug`.
        fn bound<T: SqlValue<sqlx::Sqlite>>(
            row: &sqlx::sqlite::SqliteRow,
            column: &str,
        ) -> Option<String> {
            let mut buffer = sqlx::sqlite::SqliteArgumentsBuffer::default();
            let is_null = row.try_get::<Option<T>, _>(column).ok()??.encode(&mut buffer).ok()?;
            (!is_null.is_null()).then(|| format!("{buffer:?}"))
        }
        let why = match T::type_info().name() {
            "DATE" | "DATETIME" | "TIME" => {
                "stores a time in another form than the key binds: make the key the type that wrote \
                 it (`NaiveDateTime` for `CURRENT_TIMESTAMP`), a `String` for any text, or an `i64` \
                 for a number; with `#[paginated(key = ...)]` the field keeps its type"
            }
            "REAL" => "has more precision than the key: make it an `f64`",
            _ => return None,
        };
        let key = Some(bound::<T>(row, column)?);
        let as_stored = [bound::<String>, bound::<i64>, bound::<f64>];
        as_stored.iter().all(|stored| stored(row, column) != key).then_some(why)
    }
}

#[cfg(feature = "mysql")]
impl SqlDatabase for sqlx::MySql {
    const DIALECT: Dialect = Dialect::MySql;

    fn misfit<T: SqlValue<Self>>(row: &Self::Row, column: &str) -> Option<&'static str> {
        (row.try_column(column).ok()?.type_info().name() == "ENUM").then_some(
            "is an `ENUM`, which sorts by position but compares as text: select \
             `CAST(column AS UNSIGNED)` or `CAST(column AS CHAR)`, and sort by that",
        )
    }
}
