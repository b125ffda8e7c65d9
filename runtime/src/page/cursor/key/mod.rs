//! The bytes of a sort key inside a cursor.
//!
//! JSON would lose NaN, the infinities, `Some(None)` and the width of an integer. Here every value
//! begins with a tag that names its type, so a key comes back exactly, and a key of another type
//! is noticed. Issued cursors hold these bytes: a tag never changes its meaning.

pub(super) mod read;
mod write;

use serde::{Serialize, de::DeserializeOwned};

pub(crate) use serde::de::value::Error;

use crate::scratch;

/// A type that can be the key of a [`PageRequest`](crate::PageRequest): integers, floats, strings,
/// UUIDs, timestamps, options, tuples, and any other type with these four traits that nests at most 16
/// levels deep.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the key of a page",
    label = "needs `Clone`, `PartialEq`, `Serialize` and `Deserialize`",
    note = "derive them, or use an owned type such as `i64`, `String` or a tuple of them"
)]
pub trait PageKey: Clone + PartialEq + Serialize + DeserializeOwned {}

#[diagnostic::do_not_recommend]
impl<T: Clone + PartialEq + Serialize + DeserializeOwned> PageKey for T {}

/// Integers follow their tag as LEB128, zigzagged if signed; floats as big-endian bits; strings and
/// bytes as a LEB128 length and the content.
pub(super) mod tag {
    pub(crate) const END: u8 = 0;
    pub(crate) const UNIT: u8 = 1;
    pub(crate) const FALSE: u8 = 2;
    pub(crate) const TRUE: u8 = 3;
    pub(crate) const NONE: u8 = 4;
    /// The value follows.
    pub(crate) const SOME: u8 = 5;
    pub(crate) const U8: u8 = 6;
    pub(crate) const U16: u8 = 7;
    pub(crate) const U32: u8 = 8;
    pub(crate) const U64: u8 = 9;
    pub(crate) const U128: u8 = 10;
    pub(crate) const I8: u8 = 11;
    pub(crate) const I16: u8 = 12;
    pub(crate) const I32: u8 = 13;
    pub(crate) const I64: u8 = 14;
    pub(crate) const I128: u8 = 15;
    pub(crate) const F32: u8 = 16;
    pub(crate) const F64: u8 = 17;
    pub(crate) const STR: u8 = 18;
    pub(crate) const BYTES: u8 = 19;
    /// Values up to `END`.
    pub(crate) const SEQ: u8 = 20;
    /// Keys and values up to `END`.
    pub(crate) const MAP: u8 = 21;
    /// The variant's name and its content follow.
    pub(crate) const VARIANT: u8 = 22;
}

/// Appends the bytes of `key`.
pub(crate) fn write<K: Serialize + ?Sized>(key: &K, out: &mut Vec<u8>) -> Result<(), Error> {
    key.serialize(&mut write::Writer(out))
}

/// The key that `bytes` spell, if they are exactly what a `K` writes.
pub(crate) fn read<K: PageKey>(bytes: &[u8]) -> Option<K> {
    let mut reader = read::Reader::new(bytes);
    let key = K::deserialize(&mut reader).ok()?;
    reader.is_at_end().then_some(key)
}

/// How a key comes back from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Return {
    Same,
    Changed,
    Never,
}

pub(super) fn round_trip<K: PageKey>(key: &K) -> Return {
    match scratch::with(|bytes| write(key, bytes).ok().and_then(|()| read::<K>(bytes))) {
        Some(back) if same(key, &back) => Return::Same,
        Some(_) => Return::Changed,
        None => Return::Never,
    }
}

/// What a key has in one sort column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// A value of a type that is no `Option`.
    Required,
    /// `Some`
    Optional,
    /// `None`
    Null,
}

/// The parts of a key that is a tuple of `count` values or, if `count` is 1, any one value. In a key
/// that `is_named`, the tuple follows the name of its sort.
pub(crate) fn parts<K: Serialize>(key: &K, count: usize, is_named: bool) -> Option<Vec<Part>> {
    let mut bytes: Vec<u8> = Vec::new();
    write(key, &mut bytes).ok()?;
    let tags = read::Reader::new(&bytes).element_tags(is_named).filter(|tags| tags.len() == count);
    let tags = tags.or_else(|| bytes.first().filter(|_| count == 1).map(|tag| vec![*tag]))?;
    let part = |tag: u8| match tag {
        tag::NONE => Part::Null,
        tag::SOME => Part::Optional,
        _ => Part::Required,
    };
    Some(tags.into_iter().map(part).collect())
}

/// Equality, under which a NaN is the same as itself.
pub(crate) fn same<K: PageKey>(a: &K, b: &K) -> bool {
    #[allow(clippy::eq_op)]
    let has_nan = a != a;
    a == b
        || has_nan && {
            let (mut left, mut right) = (Vec::new(), Vec::new());
            write(a, &mut left).is_ok() && write(b, &mut right).is_ok() && left == right
        }
}
