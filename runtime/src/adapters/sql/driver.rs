//! What an adapter tells this module about its driver.

use super::{BindError, PartType, Value};
use crate::page::Dialect;

/// How a driver reads and binds values. Implement it for a type of your own, which needs no fields.
pub trait Driver: 'static {
    /// The SQL that the database speaks.
    const DIALECT: Dialect;

    /// On SQLite, whether the driver gives `$2` the second value, and the first bare `?` the first, wherever they stand.
    /// sqlx does. Otherwise the numbers are SQLite's own: a bare `?`, and a `$2` that it has not met yet, each get the
    /// number after the highest so far.
    const NUMBERS_PLACEHOLDERS: bool = false;

    /// One row of a result. It is kept until the page is finished, so a driver that only lends its rows must copy them.
    type Row: Send + 'static;

    /// Where the values of a statement are collected.
    type Arguments;

    /// The name of a column, or `None` if the row has fewer columns. They are numbered from 0.
    fn column_name(row: &Self::Row, column: usize) -> Option<&str>;

    /// The value in a column, or `None` if no [`Value`] can hold it exactly.
    fn value(row: &Self::Row, column: usize) -> Option<Value>;

    /// Adds one value, after those that are there.
    fn bind(value: Value, arguments: &mut Self::Arguments) -> Result<(), BindError>;
}

/// How a [`Driver`] reads and binds a part of a key that has the type `T`. The key `(DateTime<Utc>, i64)` has two parts.
///
/// One implementation usually serves each `T` that has the driver's own traits for values.
pub trait KeyPart<T>: Driver {
    /// Reads a column as the handler would, or gives `None` if that fails.
    fn decode(row: &Self::Row, column: usize) -> Option<T>;

    /// Adds a part as one value, after those that are there.
    fn bind_part(part: &T, arguments: &mut Self::Arguments) -> Result<(), BindError>;

    /// Whether [`bind_part`](Self::bind_part) gives the database the very value that this column holds.
    ///
    /// If it does not, the cursor carries the column's value beside the key. So `false` is always safe, and only makes
    /// cursors longer. A wrong `true` loses rows.
    fn is_stored(_part: &T, _row: &Self::Row, _column: usize) -> bool {
        false
    }

    /// What the part is to the database. On PostgreSQL and SQLite, the default is always safe, and only adds a check to
    /// the statement. On MySQL, a time, a float, a text or a decimal must be reported as such.
    fn part_type(_part: &T) -> PartType {
        PartType::Other
    }
}
