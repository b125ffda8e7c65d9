//! What each part of a position is to the database. That decides how it is compared, and what is checked.

use super::decimal::Digits;
use crate::page::cursor::stored::{Kind, Stored};

/// The class of one part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// No other value is equal to it. A NULL counts as such.
    Exact,
    /// It is exact too, unless MySQL has computed it.
    Time,
    /// An instant, as text in the connection's time zone.
    LocalTime,
    /// A decimal on MySQL.
    Decimal(Digits),
    Float,
    /// Text or bytes.
    Text,
    Other,
}

impl Class {
    pub(in crate::adapters) fn of_stored(value: &Stored) -> Self {
        match value.kind {
            Kind::Null | Kind::Signed | Kind::Unsigned => Self::Exact,
            Kind::Time => Self::Time,
            Kind::LocalTime => Self::LocalTime,
            Kind::Decimal => Self::Decimal(Digits::of(&value.bytes)),
            Kind::Float => Self::Float,
            Kind::Text | Kind::Bytes => Self::Text,
            Kind::Typed if value.has_exact_type() => Self::Exact,
            Kind::Typed => Self::Other,
        }
    }

    /// That of a key's part, by the name that sqlx gives its type.
    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
    pub(in crate::adapters) fn of_type(name: &str) -> Self {
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        match () {
            () if has(&["INTERVAL"]) => Self::Other,
            () if has(&["TIME"]) => Self::Time,
            () if has(&["INT", "BOOL", "UUID", "DATE"]) => Self::Exact,
            () if has(&["FLOAT", "DOUBLE"]) => Self::Float,
            () if has(&["CHAR", "TEXT", "BINARY", "BLOB"]) => Self::Text,
            () => Self::Other,
        }
    }

    /// Whether no other value is equal to it, as `A` can be to `a`.
    pub(super) fn is_exact(self) -> bool {
        matches!(self, Self::Exact | Self::Time | Self::LocalTime)
    }
}
