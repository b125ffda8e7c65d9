//! What `page.fetch` needs of each database.

use std::marker::PhantomData;

use sqlx::{
    Arguments, Database, Decode, Encode, IntoArguments, Type, TypeInfo, database::HasStatementCache,
};

use super::cells::{Cell, Cells};
use crate::{
    Dialect,
    sql::{BindError, Driver, Key, KeyPart, PartType, Value},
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
    fn value(cell: Cell<'_, Self>) -> Option<Value>;

    fn bind(value: Value, arguments: &mut Self::Arguments) -> Result<(), BindError>;

    /// See [`KeyPart::is_stored`].
    fn is_stored<T: SqlValue<Self>>(part: &T, cell: Cell<'_, Self>) -> bool;

    /// Those of a part that binds as a decimal, on a database whose decimals can hide digits.
    fn digits<T: SqlValue<Self>>(_: &T) -> Option<String> {
        None
    }

    fn bind_part<T: SqlValue<Self>>(
        part: &T,
        arguments: &mut Self::Arguments,
    ) -> Result<(), BindError> {
        arguments.add(part)
    }
}

/// sqlx on one database.
#[allow(missing_debug_implementations)]
pub struct Sqlx<DB>(PhantomData<DB>);

impl<DB: SqlDatabase> Driver for Sqlx<DB> {
    const DIALECT: Dialect = DB::DIALECT;
    const NUMBERS_PLACEHOLDERS: bool = true;
    type Row = Cells<DB>;
    type Arguments = DB::Arguments;

    fn column_name(row: &Cells<DB>, column: usize) -> Option<&str> {
        row.name(column)
    }

    fn value(row: &Cells<DB>, column: usize) -> Option<Value> {
        DB::value(row.cell(column))
    }

    fn bind(value: Value, arguments: &mut DB::Arguments) -> Result<(), BindError> {
        DB::bind(value, arguments)
    }
}

impl<DB: SqlDatabase, T: SqlValue<DB>> KeyPart<T> for Sqlx<DB> {
    fn decode(row: &Cells<DB>, column: usize) -> Option<T> {
        row.cell(column).decode()
    }

    fn bind_part(part: &T, arguments: &mut DB::Arguments) -> Result<(), BindError> {
        DB::bind_part(part, arguments)
    }

    fn is_stored(part: &T, row: &Cells<DB>, column: usize) -> bool {
        DB::is_stored(part, row.cell(column))
    }

    fn part_type(part: &T) -> PartType {
        DB::digits(part).map_or_else(|| of_type(T::type_info().name()), PartType::Decimal)
    }
}

/// Goes by the name that sqlx gives a type.
fn of_type(name: &str) -> PartType {
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    match () {
        () if has(&["INTERVAL"]) => PartType::Other,
        () if has(&["TIME"]) => PartType::Time,
        () if has(&["INT", "BOOL", "UUID", "DATE"]) => PartType::Exact,
        () if has(&["FLOAT", "DOUBLE"]) => PartType::Float,
        () if has(&["CHAR", "TEXT", "BINARY", "BLOB"]) => PartType::Text,
        () => PartType::Other,
    }
}

/// It is [`Key`], with a message that names sqlx's traits.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound in a query on `{DB}`",
    note = "each part of the key needs sqlx's `Encode`, `Decode` and `Type`; for a timestamp or a UUID, enable that feature of sqlx"
)]
pub trait SqlKey<DB: SqlDatabase, Shape>: Key<Sqlx<DB>, Shape> {}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, Shape, K: Key<Sqlx<DB>, Shape>> SqlKey<DB, Shape> for K {}

/// Binds the kinds of value that SQLite and MySQL share.
#[cfg(any(feature = "mysql", feature = "sqlite"))]
pub(super) fn bind_plain<A: Arguments>(value: Value, arguments: &mut A) -> Result<(), BindError>
where
    i64: SqlValue<A::Database>,
    f64: SqlValue<A::Database>,
    String: SqlValue<A::Database>,
    Vec<u8>: SqlValue<A::Database>,
{
    match value {
        Value::Integer(number) => arguments.add(number),
        Value::Real(number) => arguments.add(number),
        Value::Text(text) => arguments.add(text),
        Value::Bytes(bytes) => arguments.add(bytes),
        _ => Err(UNBOUND.into()),
    }
}

/// [`Value`] lists what each dialect must bind, so this is never seen.
pub(super) const UNBOUND: &str = "this database has no such kind of value";
