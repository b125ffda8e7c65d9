//! The parts of a key, as values of a query and of a row.

use super::{
    database::{SqlDatabase, SqlValue, ordinal},
    misuse,
};
use crate::page::{
    Sort,
    cursor::sort::{NoVariant, Variants},
    request::spec::SortField,
    source::fetched::KeyMatch,
};

/// A key whose parts can be bound. `Shape` is inferred: it keeps the impl for one value apart from
/// those for tuples and sorts.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound in a query on `{DB}`",
    note = "each part of the key needs sqlx's `Encode`, `Decode` and `Type`; for a timestamp or a UUID, enable that feature of sqlx"
)]
pub trait SqlKey<DB: SqlDatabase, Shape>: Sized {
    fn bind(&self, part: usize, arguments: &mut DB::Arguments) -> sqlx::Result<()>;

    fn type_of(&self, part: usize) -> DB::TypeInfo;

    /// `choice` is the number of the sort.
    fn decode(row: &DB::Row, choice: usize, sort: &[SortField]) -> Option<Self>;

    fn fit(&self, row: &DB::Row, sort: &[SortField]) -> KeyMatch;
}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, T: SqlValue<DB>> SqlKey<DB, ()> for T {
    fn bind(&self, part: usize, arguments: &mut DB::Arguments) -> sqlx::Result<()> {
        if part > 0 {
            return Err(misuse("the key of several sort columns must be a tuple"));
        }
        DB::bind(self, arguments)
    }

    fn type_of(&self, _: usize) -> DB::TypeInfo {
        T::type_info()
    }

    fn decode(row: &DB::Row, _: usize, sort: &[SortField]) -> Option<Self> {
        let [field] = sort else { return None };
        DB::decode(row, ordinal(row, field.column)?)
    }

    fn fit(&self, row: &DB::Row, sort: &[SortField]) -> KeyMatch {
        let [field] = sort else { return KeyMatch::Other };
        match ordinal(row, field.column) {
            Some(column) if DB::binds_as_stored(self, row, column) => KeyMatch::Bound,
            Some(column) if DB::decode::<T>(row, column).as_ref() == Some(self) => {
                KeyMatch::Decoded
            }
            _ => KeyMatch::Other,
        }
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($index:tt $name:ident)*] $last_index:tt $last:ident $($rest:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<DB: SqlDatabase, $($name: SqlKey<DB, ()>,)* $last: SqlKey<DB, ()>> SqlKey<DB, ((),)>
            for ($($name,)* $last,)
        {
            fn bind(&self, part: usize, arguments: &mut DB::Arguments) -> sqlx::Result<()> {
                match part {
                    $($index => self.$index.bind(0, arguments),)*
                    _ => self.$last_index.bind(0, arguments),
                }
            }

            fn type_of(&self, part: usize) -> DB::TypeInfo {
                match part {
                    $($index => self.$index.type_of(0),)*
                    _ => self.$last_index.type_of(0),
                }
            }

            fn decode(row: &DB::Row, _: usize, sort: &[SortField]) -> Option<Self> {
                Some((
                    $($name::decode(row, 0, sort.get($index..=$index)?)?,)*
                    $last::decode(row, 0, sort.get($last_index..)?)?,
                ))
            }

            fn fit(&self, row: &DB::Row, sort: &[SortField]) -> KeyMatch {
                if sort.len() != $last_index + 1 {
                    return KeyMatch::Other;
                }
                let last = self.$last_index.fit(row, &sort[$last_index..]);
                KeyMatch::of_parts(last, [$(self.$index.fit(row, &sort[$index..=$index])),*])
            }
        }
        tuples!([$($index $name)* $last_index $last] $($rest)*);
    };
}
tuples!([] 0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L);

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, S: Sort<Keys: SqlKey<DB, NoVariant>>> SqlKey<DB, [(); 0]> for S {
    fn bind(&self, part: usize, arguments: &mut DB::Arguments) -> sqlx::Result<()> {
        self.clone().__api_envelope_split().bind(part, arguments)
    }

    fn type_of(&self, part: usize) -> DB::TypeInfo {
        self.clone().__api_envelope_split().type_of(part)
    }

    fn decode(row: &DB::Row, choice: usize, sort: &[SortField]) -> Option<Self> {
        S::Keys::decode(row, choice, sort).map(S::__api_envelope_join)
    }

    fn fit(&self, row: &DB::Row, sort: &[SortField]) -> KeyMatch {
        self.clone().__api_envelope_split().fit(row, sort)
    }
}

/// Evaluates `$then` on the fields of whichever variant it is.
macro_rules! either {
    ($self:ident, $key:ident => $then:expr) => {
        match $self {
            Variants::First($key) => $then,
            Variants::Later($key) => $then,
        }
    };
}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, First: SqlKey<DB, ((),)>, Later: SqlKey<DB, NoVariant>> SqlKey<DB, NoVariant>
    for Variants<First, Later>
{
    fn bind(&self, part: usize, arguments: &mut DB::Arguments) -> sqlx::Result<()> {
        either!(self, key => key.bind(part, arguments))
    }

    fn type_of(&self, part: usize) -> DB::TypeInfo {
        either!(self, key => key.type_of(part))
    }

    fn decode(row: &DB::Row, choice: usize, sort: &[SortField]) -> Option<Self> {
        match choice.checked_sub(1) {
            None => First::decode(row, 0, sort).map(Self::First),
            Some(later) => Later::decode(row, later, sort).map(Self::Later),
        }
    }

    fn fit(&self, row: &DB::Row, sort: &[SortField]) -> KeyMatch {
        either!(self, key => key.fit(row, sort))
    }
}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase> SqlKey<DB, NoVariant> for NoVariant {
    fn bind(&self, _: usize, _: &mut DB::Arguments) -> sqlx::Result<()> {
        match *self {}
    }

    fn type_of(&self, _: usize) -> DB::TypeInfo {
        match *self {}
    }

    fn decode(_: &DB::Row, _: usize, _: &[SortField]) -> Option<Self> {
        None
    }

    fn fit(&self, _: &DB::Row, _: &[SortField]) -> KeyMatch {
        match *self {}
    }
}
