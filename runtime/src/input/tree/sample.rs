//! Values that the input does not have, and that a probe offers to see what the type says.

use serde::{
    Deserializer,
    de::{
        DeserializeSeed, IntoDeserializer, Visitor,
        value::{BorrowedStrDeserializer, MapDeserializer, SeqDeserializer},
    },
    forward_to_deserialize_any,
};

use super::{
    Node, Probe,
    refusal::{self, Subject},
};
use crate::input::Fault;

/// No struct has a field of this name, and no query can send it. A refusal of it shows its address.
pub(in crate::input) static NO_FIELD: &str = "\0";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::input) enum Sample {
    /// Bytes that are not UTF-8 and that spell this number. A type that reads them at all refuses them,
    /// and its error shows the number.
    Bait(u32),
    BaitInList,
    Text(&'static str),
    Number(u64),
    Flag,
    EmptyObject,
}

/// A member that the input does not have.
pub(in crate::input) type Extra<'a> = (&'a str, Sample);

/// The number of a bait, from what follows its first byte.
#[inline]
pub(in crate::input) fn bait_number(digits: &[u8]) -> Option<u32> {
    u32::from_str_radix(str::from_utf8(digits.strip_prefix(b"\0")?).ok()?, 16).ok()
}

impl Sample {
    #[inline]
    pub(super) fn in_place_of(node: &Node<'_>) -> Option<Self> {
        match node.probe.get() {
            Probe::Bait(number) | Probe::EarlyBait(number) => Some(Self::Bait(number)),
            Probe::BaitInList => Some(Self::BaitInList),
            Probe::EmptyObject => Some(Self::EmptyObject),
            _ => None,
        }
    }

    pub(super) fn read<'a, S: DeserializeSeed<'a>>(self, seed: S) -> Result<S::Value, Fault> {
        let start = refusal::count();
        seed.deserialize(self).inspect_err(|fault| {
            if let Self::Bait(number) = self {
                refusal::blame(start, Subject::Bait(number), fault);
            }
        })
    }
}

impl IntoDeserializer<'_, Fault> for Sample {
    type Deserializer = Self;

    #[inline]
    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Sample {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self {
            Self::Bait(number) => {
                let mut bytes = *b"\xff\x0000000000";
                for (at, digit) in bytes[2..].iter_mut().rev().enumerate() {
                    *digit = b"0123456789abcdef"[(number >> (4 * at)) as usize % 16];
                }
                visitor.visit_bytes(&bytes)
            }
            Self::BaitInList => {
                visitor.visit_seq(SeqDeserializer::new([Self::Bait(0)].into_iter()))
            }
            Self::Text(text) => visitor.visit_borrowed_str(text),
            Self::Number(number) => visitor.visit_u64(number),
            Self::Flag => visitor.visit_bool(true),
            Self::EmptyObject => {
                visitor.visit_map(MapDeserializer::new(std::iter::empty::<(Self, Self)>()))
            }
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let Self::Text(name) = self else { return self.deserialize_any(visitor) };
        visitor.visit_enum(BorrowedStrDeserializer::new(name))
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
