//! What each part of a position is to the database. That decides how it is compared, and what is checked.

use super::decimal::Digits;
use crate::page::cursor::stored::{Kind, Stored};

/// What a part of a key is to the database. That decides how it is compared, and what the page's statement checks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PartType {
    /// No other value is equal to it: an integer, a boolean, a date or a UUID.
    Exact,
    /// A time of day, with or without a date.
    Time,
    /// A float.
    Float,
    /// Text or bytes.
    Text,
    /// A decimal on MySQL, with its digits as they are bound, such as `12.50`.
    Decimal(String),
    /// Any other type, or one that is not known.
    Other,
}

/// The class of one part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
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
    pub(super) fn of_stored(value: &Stored) -> Self {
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

    pub(super) fn of_part(part: PartType) -> Self {
        match part {
            PartType::Exact => Self::Exact,
            PartType::Time => Self::Time,
            PartType::Float => Self::Float,
            PartType::Text => Self::Text,
            PartType::Decimal(digits) => Self::Decimal(Digits::of(digits.as_bytes())),
            PartType::Other => Self::Other,
        }
    }

    /// Whether no other value is equal to it, as `A` can be to `a`.
    pub(super) fn is_exact(self) -> bool {
        matches!(self, Self::Exact | Self::Time | Self::LocalTime)
    }
}
