//! The parts of a key, as values of a query and of a row.

use sqlx::TypeInfo;

use super::{
    cells::{Cell, RowCells},
    database::{SqlDatabase, SqlValue},
};
use crate::{
    adapters::sql::class::Class,
    page::{
        Sort,
        cursor::sort::{NoVariant, Variants},
        source::fetched::KeyMatch,
    },
};

/// One part of a key.
pub trait Part<DB: SqlDatabase> {
    fn bind(&self, arguments: &mut DB::Arguments) -> sqlx::Result<()>;

    fn class(&self) -> Class;

    fn matching(&self, cell: Cell<'_, DB>) -> KeyMatch;
}

impl<DB: SqlDatabase, T: SqlValue<DB>> Part<DB> for T {
    fn bind(&self, arguments: &mut DB::Arguments) -> sqlx::Result<()> {
        DB::bind(self, arguments)
    }

    fn class(&self) -> Class {
        DB::digits(self).map_or_else(|| Class::of_type(T::type_info().name()), Class::Decimal)
    }

    fn matching(&self, cell: Cell<'_, DB>) -> KeyMatch {
        if DB::binds_as_stored(self, cell) {
            KeyMatch::Bound
        } else if cell.decode::<T>().as_ref() == Some(self) {
            KeyMatch::Decoded
        } else {
            KeyMatch::Other
        }
    }
}

/// A key whose parts can be bound. `Shape` is inferred: it keeps the impl for one value apart from
/// those for tuples and sorts.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound in a query on `{DB}`",
    note = "each part of the key needs sqlx's `Encode`, `Decode` and `Type`; for a timestamp or a UUID, enable that feature of sqlx"
)]
pub trait SqlKey<DB: SqlDatabase, Shape>: Sized {
    fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<DB>]) -> R) -> R;

    /// `choice` is the number of the sort, and `columns` are the numbers of its columns.
    fn decode(row: RowCells<'_, DB>, choice: usize, columns: &[usize]) -> Option<Self>;
}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, T: SqlValue<DB>> SqlKey<DB, ()> for T {
    fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<DB>]) -> R) -> R {
        then(&[self])
    }

    fn decode(row: RowCells<'_, DB>, _: usize, columns: &[usize]) -> Option<Self> {
        let [column] = columns else { return None };
        row.cell(*column).decode()
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($index:tt $name:ident)*] $last_index:tt $last:ident $($rest:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<DB: SqlDatabase, $($name: SqlValue<DB>,)* $last: SqlValue<DB>> SqlKey<DB, ((),)>
            for ($($name,)* $last,)
        {
            fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<DB>]) -> R) -> R {
                then(&[$(&self.$index,)* &self.$last_index])
            }

            fn decode(row: RowCells<'_, DB>, _: usize, columns: &[usize]) -> Option<Self> {
                let columns: &[usize; $last_index + 1] = columns.try_into().ok()?;
                Some(($(row.cell(columns[$index]).decode()?,)* row.cell(columns[$last_index]).decode()?,))
            }
        }
        tuples!([$($index $name)* $last_index $last] $($rest)*);
    };
}
tuples!([] 0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L);

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, S: Sort<Keys: SqlKey<DB, NoVariant>>> SqlKey<DB, [(); 0]> for S {
    fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<DB>]) -> R) -> R {
        self.clone().__api_envelope_split().with_parts(then)
    }

    fn decode(row: RowCells<'_, DB>, choice: usize, columns: &[usize]) -> Option<Self> {
        S::Keys::decode(row, choice, columns).map(S::__api_envelope_join)
    }
}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, First: SqlKey<DB, ((),)>, Later: SqlKey<DB, NoVariant>> SqlKey<DB, NoVariant>
    for Variants<First, Later>
{
    fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<DB>]) -> R) -> R {
        match self {
            Self::First(key) => key.with_parts(then),
            Self::Later(key) => key.with_parts(then),
        }
    }

    fn decode(row: RowCells<'_, DB>, choice: usize, columns: &[usize]) -> Option<Self> {
        match choice.checked_sub(1) {
            None => First::decode(row, 0, columns).map(Self::First),
            Some(later) => Later::decode(row, later, columns).map(Self::Later),
        }
    }
}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase> SqlKey<DB, NoVariant> for NoVariant {
    fn with_parts<R>(&self, _: impl FnOnce(&[&dyn Part<DB>]) -> R) -> R {
        match *self {}
    }

    fn decode(_: RowCells<'_, DB>, _: usize, _: &[usize]) -> Option<Self> {
        None
    }
}
