//! What `page.fetch` needs of each database.

use sqlx::{Arguments, Database, Decode, Encode, IntoArguments, Type, database::HasStatementCache};

use super::cells::Cell;
#[cfg(any(feature = "mysql", feature = "sqlite"))]
use crate::page::cursor::stored::Kind;
use crate::{
    adapters::sql::decimal::Digits,
    page::{Dialect, cursor::stored::Stored, source::likeness::Likeness},
};

/// The type of one part of a key.
pub trait SqlValue<DB: Database>:
    for<'q> Encode<'q, DB> + for<'r> Decode<'r, DB> + Type<DB> + PartialEq
{
}

impl<DB: Database, T> SqlValue<DB> for T where
    T: for<'q> Encode<'q, DB> + for<'r> Decode<'r, DB> + Type<DB> + PartialEq
{
}

/// A database that `page.fetch` writes SQL for.
#[diagnostic::on_unimplemented(
    message = "`page.fetch` has no support for `{Self}` in this build",
    note = "enable the feature `postgres`, `sqlite` or `mysql` of api-envelope"
)]
pub trait SqlDatabase:
    Database<Arguments: IntoArguments<Self>, Value: Send> + HasStatementCache
{
    const DIALECT: Dialect;

    fn raw(row: &Self::Row, column: usize) -> Option<Self::ValueRef<'_>>;

    /// `None` for a type whose values cannot be bound again.
    fn stored(cell: Cell<'_, Self>) -> Option<Stored>;

    /// Whether the database gets the column's very value when `value` is bound. To say no is safe.
    fn binds_as_stored<T: SqlValue<Self>>(value: &T, cell: Cell<'_, Self>) -> bool;

    /// That of a value in a column of this type.
    fn likeness(value: &Stored, _: &Self::TypeInfo) -> Likeness {
        Likeness::of_stored(value)
    }

    /// Those of a value that binds as a decimal, on a database whose decimals can hide digits.
    fn digits<T: SqlValue<Self>>(_: &T) -> Option<Digits> {
        None
    }

    fn bind<T: SqlValue<Self>>(value: &T, arguments: &mut Self::Arguments) -> sqlx::Result<()> {
        add(arguments, value)
    }

    fn bind_stored(value: &Stored, arguments: &mut Self::Arguments) -> sqlx::Result<()>;
}

pub(super) fn add<'q, A, T>(arguments: &mut A, value: T) -> sqlx::Result<()>
where
    A: Arguments,
    T: Encode<'q, A::Database> + Type<A::Database>,
{
    arguments.add(value).map_err(sqlx::Error::Encode)
}

#[cfg(any(feature = "mysql", feature = "sqlite"))]
impl Stored {
    /// Binds it as the Rust type of its kind. A forged cursor can hold any bytes.
    pub(super) fn bind<A: Arguments>(&self, arguments: &mut A) -> sqlx::Result<()>
    where
        i64: SqlValue<A::Database>,
        f64: SqlValue<A::Database>,
        String: SqlValue<A::Database>,
        Vec<u8>: SqlValue<A::Database>,
    {
        match self.kind {
            Kind::Signed | Kind::Unsigned => add(arguments, i64::from_be_bytes(self.word())),
            Kind::Float => add(arguments, f64::from_be_bytes(self.word())),
            Kind::Null | Kind::Bytes => add(arguments, self.bytes.clone()),
            _ => add(arguments, String::from_utf8_lossy(&self.bytes).into_owned()),
        }
    }
}
