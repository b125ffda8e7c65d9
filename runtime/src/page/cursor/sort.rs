//! What `#[derive(Sort)]` implements. In a cursor, such a key is a pair: the name of its sort, and a
//! tuple of its fields.

use std::{fmt, marker::PhantomData};

use serde::{
    Deserializer, Serializer,
    de::{self, SeqAccess, Visitor},
    ser::SerializeTuple,
};

use super::key_type;
use crate::page::{PageKey, request::spec::NamedSort};

/// An enum with one variant for each order that a client can choose. [Derive](macro@crate::Sort) it: its
/// members are no part of the API.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a set of sorts",
    note = "write `#[derive(Clone, PartialEq, api_envelope::Sort)]` on an enum with one variant for each sort"
)]
pub trait Sort: PageKey {
    #[doc(hidden)]
    type Keys: Keys;
    #[doc(hidden)]
    const NAME: &'static str;
    #[doc(hidden)]
    const SORTS: &'static [NamedSort];

    #[doc(hidden)]
    fn __api_envelope_split(self) -> Self::Keys;
    #[doc(hidden)]
    fn __api_envelope_join(keys: Self::Keys) -> Self;
}

/// Sorts of `Item`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not sort `{Item}`",
    note = "derive `Sort` for it, with `#[sort(of = {Item})]`"
)]
pub trait SortOf<Item: ?Sized> {
    /// The key of an item in the sort with this number.
    fn key_of(choice: usize, item: &Item) -> Self;
}

/// The type of a variant's field, if it is that of the item's.
#[diagnostic::on_unimplemented(
    message = "the variant holds `{Self}`, but the item's field is `{Field}`",
    label = "differs from the field in `by(...)`",
    note = "write `{Field}` here; a variant holds the fields of its `by(...)` in their order"
)]
pub trait SameField<Field> {
    /// The identity.
    fn from_field(field: Field) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T> SameField<T> for T {
    fn from_field(field: T) -> T {
        field
    }
}

/// The fields of the first variant, or those of a later one.
#[derive(Debug)]
#[allow(missing_docs)]
pub enum Variants<First, Later> {
    First(First),
    Later(Later),
}

/// Follows the last variant.
#[derive(Debug)]
pub enum NoVariant {}

/// Nested [`Variants`].
#[allow(missing_docs)]
pub trait Keys: Sized {
    fn choice(&self) -> usize;
    fn add_types(types: &mut Vec<String>);
    fn write<S: SerializeTuple>(&self, out: &mut S) -> Result<(), S::Error>;
    fn read<'de, A: SeqAccess<'de>>(choice: usize, input: A) -> Result<Option<Self>, A::Error>;
}

impl<First: PageKey, Later: Keys> Keys for Variants<First, Later> {
    fn choice(&self) -> usize {
        match self {
            Self::First(_) => 0,
            Self::Later(later) => 1 + later.choice(),
        }
    }

    fn add_types(types: &mut Vec<String>) {
        types.push(key_type::of::<First>());
        Later::add_types(types);
    }

    fn write<S: SerializeTuple>(&self, out: &mut S) -> Result<(), S::Error> {
        match self {
            Self::First(fields) => out.serialize_element(fields),
            Self::Later(later) => later.write(out),
        }
    }

    fn read<'de, A: SeqAccess<'de>>(choice: usize, mut input: A) -> Result<Option<Self>, A::Error> {
        Ok(match choice.checked_sub(1) {
            None => input.next_element()?.map(Self::First),
            Some(later) => Later::read(later, input)?.map(Self::Later),
        })
    }
}

impl Keys for NoVariant {
    #[inline]
    fn choice(&self) -> usize {
        match *self {}
    }

    #[inline]
    fn add_types(_: &mut Vec<String>) {}

    fn write<S: SerializeTuple>(&self, _: &mut S) -> Result<(), S::Error> {
        match *self {}
    }

    fn read<'de, A: SeqAccess<'de>>(_: usize, _: A) -> Result<Option<Self>, A::Error> {
        Ok(None)
    }
}

/// The key of a list that has `sort_by = S`.
#[diagnostic::on_unimplemented(
    message = "the key is `{Self}`, but with `sort_by` it is the enum of the sorts",
    label = "differs from `sort_by`",
    note = "write `PageRequest<{S}>`"
)]
pub trait ChosenBy<S> {
    /// The number of its sort.
    fn choice_of(&self) -> usize;
    /// The identity.
    fn from_sort(key: S) -> Self;
}

#[diagnostic::do_not_recommend]
impl<S: Sort> ChosenBy<S> for S {
    fn choice_of(&self) -> usize {
        self.clone().__api_envelope_split().choice()
    }

    fn from_sort(key: S) -> S {
        key
    }
}

/// `Serialize::serialize`
pub fn serialize_sort<K: Sort, S: Serializer>(key: &K, serializer: S) -> Result<S::Ok, S::Error> {
    let (keys, mut pair) = (key.clone().__api_envelope_split(), serializer.serialize_tuple(2)?);
    pair.serialize_element(K::SORTS[keys.choice()].name)?;
    keys.write(&mut pair)?;
    pair.end()
}

/// `Deserialize::deserialize`
pub fn deserialize_sort<'de, K: Sort, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<K, D::Error> {
    deserializer.deserialize_tuple(2, Pair(PhantomData))
}

struct Pair<K>(PhantomData<K>);

impl<'de, K: Sort> Visitor<'de> for Pair<K> {
    type Value = K;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the name of a sort, and its fields")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut pair: A) -> Result<K, A::Error> {
        let name: Option<String> = pair.next_element()?;
        let choice = K::SORTS.iter().position(|sort| Some(sort.name) == name.as_deref());
        let keys = choice.map(|choice| K::Keys::read(choice, pair)).transpose()?.flatten();
        keys.map(K::__api_envelope_join)
            .ok_or_else(|| de::Error::custom("not a key of one of the sorts"))
    }
}
