//! A value as an adapter reads and binds it, and as a cursor holds it.

use crate::page::{
    Dialect,
    cursor::stored::{Kind, Stored},
};

/// One value as the database holds it, with nothing rounded or converted.
///
/// | Dialect | An adapter reads | It must be able to bind |
/// |---|---|---|
/// | PostgreSQL | `Binary` | `Binary`, `Integer` as `bigint`, and `Text` as `text` |
/// | SQLite | `Null`, `Integer`, `Real`, `Text` and `Bytes` | `Integer`, `Real`, `Text` and `Bytes` |
/// | MySQL | All but `Binary` | `Integer`, `Unsigned`, `Real`, `Text` and `Bytes` |
///
/// A page is refused if its cursor would need a value that is not in its dialect's row of this table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// NULL.
    Null,
    /// A signed integer.
    Integer(i64),
    /// An integer of an `UNSIGNED` column.
    Unsigned(u64),
    /// A float. One of four bytes is widened.
    Real(f64),
    /// Text.
    Text(String),
    /// Bytes.
    Bytes(Vec<u8>),
    /// A `DECIMAL`, with all the digits that the database sent.
    Decimal(String),
    /// A `DATE` or a `DATETIME` as `2026-01-31 23:59:59.000000`, or a `TIME` as `23:59:59.000000`.
    Time(String),
    /// A `TIMESTAMP`, in the form of a `DATETIME` and in the connection's time zone.
    LocalTime(String),
    /// A value of any type in PostgreSQL's binary format.
    Binary {
        /// The number of the column's type. It is 0 in a value to bind: leave that parameter's type for the server to
        /// infer, so that it compares the value by the rules that the column is sorted by.
        type_oid: u32,
        /// It is `None` for NULL.
        bytes: Option<Vec<u8>>,
    },
}

impl Value {
    /// `None` if the dialect has no such value. It would be bound as something else.
    pub(super) fn into_stored(self, dialect: Dialect) -> Option<Stored> {
        Some(match (self, dialect) {
            (Self::Null, _) => Stored::NULL,
            (Self::Binary { bytes, .. }, Dialect::Postgres) => {
                bytes.map_or(Stored::NULL, |bytes| Stored::new(Kind::Bytes, bytes))
            }
            (Self::Binary { .. }, _) | (_, Dialect::Postgres) => return None,
            (Self::Integer(number), _) => Stored::new(Kind::Signed, number.to_be_bytes()),
            (Self::Real(number), _) => Stored::new(Kind::Float, number.to_be_bytes()),
            (Self::Text(text), _) => Stored::new(Kind::Text, text),
            (Self::Bytes(bytes), _) => Stored::new(Kind::Bytes, bytes),
            (_, Dialect::Sqlite) => return None,
            (Self::Unsigned(number), _) => Stored::new(Kind::Unsigned, number.to_be_bytes()),
            (Self::Decimal(digits), _) => Stored::new(Kind::Decimal, digits),
            (Self::Time(text), _) => Stored::new(Kind::Time, text),
            (Self::LocalTime(text), _) => Stored::new(Kind::LocalTime, text),
        })
    }

    /// What to bind for a value of a cursor. A forged cursor can hold any kind, with any bytes.
    pub(super) fn to_bind(stored: &Stored, dialect: Dialect) -> Self {
        match (stored.kind, dialect) {
            (Kind::Typed, Dialect::Postgres) => Self::Text(stored.as_typed().1.to_owned()),
            (_, Dialect::Postgres) => {
                Self::Binary { type_oid: 0, bytes: Some(stored.bytes.clone()) }
            }
            (Kind::Unsigned, Dialect::MySql) => Self::Unsigned(u64::from_be_bytes(stored.word())),
            (Kind::Signed | Kind::Unsigned, _) => Self::Integer(i64::from_be_bytes(stored.word())),
            (Kind::Float, _) => Self::Real(f64::from_be_bytes(stored.word())),
            (Kind::Null | Kind::Bytes, _) => Self::Bytes(stored.bytes.clone()),
            _ => Self::Text(String::from_utf8_lossy(&stored.bytes).into_owned()),
        }
    }

    /// A number of rows.
    pub(super) fn count(count: usize) -> Self {
        Self::Integer(i64::try_from(count).unwrap_or(i64::MAX))
    }
}
