//! The parts of a key, as values of a query and of a row.

use super::{
    database::{SqlDatabase, SqlValue, ordinal},
    misuse,
};
use crate::page::{SortField, fetched::Fit};

/// A key whose parts can be bound. `Shape` is inferred: it keeps the impl for one value apart from
/// those for tuples.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound in a query on `{DB}`",
    note = "each part of the key needs sqlx's `Encode`, `Decode` and `Type`; for a timestamp or a UUID, enable that feature of sqlx"
)]
pub trait SqlKey<DB: SqlDatabase, Shape>: Sized {
    fn bind(&self, part: usize, arguments: &mut DB::Arguments) -> sqlx::Result<()>;

    fn type_of(part: usize) -> DB::TypeInfo;

    fn decode(row: &DB::Row, sort: &[SortField]) -> Option<Self>;

    fn fit(&self, row: &DB::Row, sort: &[SortField]) -> Fit;
}

#[diagnostic::do_not_recommend]
impl<DB: SqlDatabase, T: SqlValue<DB>> SqlKey<DB, ()> for T {
    fn bind(&self, part: usize, arguments: &mut DB::Arguments) -> sqlx::Result<()> {
        if part > 0 {
            return Err(misuse("the key of several sort columns must be a tuple"));
        }
        DB::bind(self, arguments)
    }

    fn type_of(_: usize) -> DB::TypeInfo {
        T::type_info()
    }

    fn decode(row: &DB::Row, sort: &[SortField]) -> Option<Self> {
        let [field] = sort else { return None };
        DB::decode(row, ordinal(row, field.column)?)
    }

    fn fit(&self, row: &DB::Row, sort: &[SortField]) -> Fit {
        let [field] = sort else { return Fit::Other };
        match ordinal(row, field.column) {
            Some(column) if DB::binds_as_stored(self, row, column) => Fit::Bound,
            Some(column) if DB::decode::<T>(row, column).as_ref() == Some(self) => Fit::Decoded,
            _ => Fit::Other,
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

            fn type_of(part: usize) -> DB::TypeInfo {
                match part {
                    $($index => $name::type_of(0),)*
                    _ => $last::type_of(0),
                }
            }

            fn decode(row: &DB::Row, sort: &[SortField]) -> Option<Self> {
                Some((
                    $($name::decode(row, sort.get($index..=$index)?)?,)*
                    $last::decode(row, sort.get($last_index..)?)?,
                ))
            }

            fn fit(&self, row: &DB::Row, sort: &[SortField]) -> Fit {
                if sort.len() != $last_index + 1 {
                    return Fit::Other;
                }
                match self.$last_index.fit(row, &sort[$last_index..]) {
                    Fit::Other => Fit::Other,
                    last => last$(.min(self.$index.fit(row, &sort[$index..=$index])))*.max(Fit::LastPart),
                }
            }
        }
        tuples!([$($index $name)* $last_index $last] $($rest)*);
    };
}
tuples!([] 0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L);
