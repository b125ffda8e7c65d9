//! The parts of a key, as values of a query and of a row.

use super::{BindError, Driver, KeyPart, PartType};
use crate::page::{
    PageKey, Sort,
    cursor::sort::{NoVariant, Variants},
};

/// A key whose parts the driver `D` can bind: one value, a tuple of up to 12, or an enum that derives
/// [`Sort`](macro@crate::Sort). Each such key has this trait if `D` has [`KeyPart`] for each of its parts.
///
/// `Shape` keeps those three cases apart. An adapter's function is generic over it, and the compiler infers it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound in a query through `{D}`",
    note = "each part of the key needs the driver's traits for values; for a timestamp or a UUID, enable that feature of the driver"
)]
pub trait Key<D: Driver, Shape>: PageKey + Parts<D, Shape> {}

#[diagnostic::do_not_recommend]
impl<D: Driver, Shape, K: PageKey + Parts<D, Shape>> Key<D, Shape> for K {}

/// One part of a key, whatever its type is.
pub trait Part<D: Driver> {
    fn bind(&self, arguments: &mut D::Arguments) -> Result<(), BindError>;

    fn part_type(&self) -> PartType;

    fn is_stored(&self, row: &D::Row, column: usize) -> bool;

    /// Whether it is what the column decodes to.
    fn is_decoded(&self, row: &D::Row, column: usize) -> bool;
}

impl<D: KeyPart<T>, T: PartialEq> Part<D> for T {
    fn bind(&self, arguments: &mut D::Arguments) -> Result<(), BindError> {
        D::bind_part(self, arguments)
    }

    fn part_type(&self) -> PartType {
        D::part_type(self)
    }

    fn is_stored(&self, row: &D::Row, column: usize) -> bool {
        D::is_stored(self, row, column)
    }

    fn is_decoded(&self, row: &D::Row, column: usize) -> bool {
        D::decode(row, column).as_ref() == Some(self)
    }
}

/// The methods of [`Key`]. No other crate can name this trait, so they are no part of the API.
pub trait Parts<D: Driver, Shape>: Sized {
    fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<D>]) -> R) -> R;

    /// `choice` is the number of the sort, and `columns` are the numbers of its columns.
    fn from_columns(row: &D::Row, choice: usize, columns: &[usize]) -> Option<Self>;
}

impl<D: KeyPart<T>, T: PartialEq> Parts<D, ()> for T {
    fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<D>]) -> R) -> R {
        then(&[self])
    }

    fn from_columns(row: &D::Row, _: usize, columns: &[usize]) -> Option<Self> {
        let [column] = columns else { return None };
        D::decode(row, *column)
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($index:tt $name:ident)*] $last_index:tt $last:ident $($rest:tt)*) => {
        impl<Db, $($name: PartialEq,)* $last: PartialEq> Parts<Db, ((),)> for ($($name,)* $last,)
        where
            Db: $(KeyPart<$name> +)* KeyPart<$last>,
        {
            fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<Db>]) -> R) -> R {
                then(&[$(&self.$index,)* &self.$last_index])
            }

            fn from_columns(row: &Db::Row, _: usize, columns: &[usize]) -> Option<Self> {
                let columns: &[usize; $last_index + 1] = columns.try_into().ok()?;
                Some(($(Db::decode(row, columns[$index])?,)* Db::decode(row, columns[$last_index])?,))
            }
        }
        tuples!([$($index $name)* $last_index $last] $($rest)*);
    };
}
tuples!([] 0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L);

impl<D: Driver, S: Sort<Keys: Parts<D, NoVariant>>> Parts<D, [(); 0]> for S {
    fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<D>]) -> R) -> R {
        self.clone().__api_envelope_split().with_parts(then)
    }

    fn from_columns(row: &D::Row, choice: usize, columns: &[usize]) -> Option<Self> {
        S::Keys::from_columns(row, choice, columns).map(S::__api_envelope_join)
    }
}

impl<D: Driver, First: Parts<D, ((),)>, Later: Parts<D, NoVariant>> Parts<D, NoVariant>
    for Variants<First, Later>
{
    fn with_parts<R>(&self, then: impl FnOnce(&[&dyn Part<D>]) -> R) -> R {
        match self {
            Self::First(key) => key.with_parts(then),
            Self::Later(key) => key.with_parts(then),
        }
    }

    fn from_columns(row: &D::Row, choice: usize, columns: &[usize]) -> Option<Self> {
        match choice.checked_sub(1) {
            None => First::from_columns(row, 0, columns).map(Self::First),
            Some(later) => Later::from_columns(row, later, columns).map(Self::Later),
        }
    }
}

impl<D: Driver> Parts<D, NoVariant> for NoVariant {
    fn with_parts<R>(&self, _: impl FnOnce(&[&dyn Part<D>]) -> R) -> R {
        match *self {}
    }

    fn from_columns(_: &D::Row, _: usize, _: &[usize]) -> Option<Self> {
        None
    }
}
