//! Where ORMs differ.

use super::probe;
use crate::{adapters::sql::Error, page::Dialect};

/// What an [`OrmQuery`](super::OrmQuery) must know of an ORM.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Orm {
    pub(super) dialect: Dialect,
    pub(super) has_times_with_t: bool,
    pub(super) has_column_first: bool,
    pub(super) writes_select: bool,
}

impl Orm {
    /// The name of the column of text that a page's statement adds.
    pub const COLUMN: &'static str = probe::COLUMN;

    /// An ORM on a database with this dialect. It gives `Err` unless that is PostgreSQL's or SQLite's. `None` stands
    /// for a database that has no [`Dialect`].
    pub fn new(dialect: Option<Dialect>) -> Result<Self, Error> {
        let dialect = dialect.filter(|dialect| *dialect != Dialect::MySql).ok_or_else(|| {
            Error::refused(
                "it has support for PostgreSQL and SQLite. For another database, use `page.keyset`",
            )
        })?;
        Ok(Self { dialect, has_times_with_t: false, has_column_first: false, writes_select: false })
    }

    /// Says that it writes a time with an offset into SQLite with a `T` after the date, and not with a space.
    pub fn times_with_t(self) -> Self {
        Self { has_times_with_t: true, ..self }
    }

    /// Puts [`COLUMN`](Self::COLUMN) before the user's columns, and not after them.
    pub fn column_first(self) -> Self {
        Self { has_column_first: true, ..self }
    }

    /// Says that it writes each copy of the SELECT itself, with its values, and cannot take another text for it.
    ///
    /// A SELECT with `FOR UPDATE` is then refused, because that clause cannot be moved. Its columns need no aliases: if
    /// they are written as `"apps"."id"`, the statement tells those with one name apart.
    pub fn writes_select(self) -> Self {
        Self { writes_select: true, ..self }
    }
}
