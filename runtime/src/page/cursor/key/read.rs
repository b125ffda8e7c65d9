use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeSeed, Error as _, Visitor},
    forward_to_deserialize_any,
};

use super::{Error, tag};

/// Bounds the recursion that a forged cursor can cause.
const MAX_DEPTH: u8 = 16;

pub(crate) struct Reader<'de> {
    bytes: &'de [u8],
    depth: u8,
}

#[cold]
#[inline]
fn mismatch() -> Error {
    Error::custom("not a key of this type")
}

impl<'de> Reader<'de> {
    #[inline]
    pub(crate) fn new(bytes: &'de [u8]) -> Self {
        Self { bytes, depth: 0 }
    }

    #[inline]
    pub(super) fn is_at_end(&self) -> bool {
        self.bytes.is_empty()
    }

    /// The tag of each element, if this is a sequence, or a pair of a name and a sequence.
    #[inline]
    pub(super) fn element_tags(mut self, is_named: bool) -> Option<Vec<u8>> {
        if is_named {
            self.expect(tag::SEQ).and_then(|()| de::IgnoredAny::deserialize(&mut self)).ok()?;
        }
        self.expect(tag::SEQ).ok()?;
        let mut tags: Vec<u8> = Vec::new();
        while let Some(&tag) = self.bytes.first().filter(|tag| **tag != tag::END) {
            tags.push(tag);
            de::IgnoredAny::deserialize(&mut self).ok()?;
        }
        Some(tags)
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (array, rest) = self.bytes.split_first_chunk().ok_or_else(mismatch)?;
        self.bytes = rest;
        Ok(*array)
    }

    /// Passes this tag, if it comes next.
    #[inline]
    pub(crate) fn skip(&mut self, tag: u8) -> bool {
        self.bytes.strip_prefix(&[tag]).map(|rest| self.bytes = rest).is_some()
    }

    #[inline]
    fn expect(&mut self, tag: u8) -> Result<(), Error> {
        if self.array()? == [tag] { Ok(()) } else { Err(mismatch()) }
    }

    #[inline]
    pub(crate) fn number<T: TryFrom<u128>>(&mut self) -> Result<T, Error> {
        // Nearly every number fits nine groups, and so 64 bits, which are much faster.
        let mut narrow: u64 = 0;
        for (at, byte) in self.bytes.iter().take(9).enumerate() {
            narrow += u64::from(byte & 0x7f) << (7 * at);
            if *byte < 0x80 {
                self.bytes = &self.bytes[at + 1..];
                return u128::from(narrow).try_into().map_err(|_| mismatch());
            }
        }
        self.wide_number()?.try_into().map_err(|_| mismatch())
    }

    #[inline]
    fn wide_number(&mut self) -> Result<u128, Error> {
        const MAX_LEN: usize = u128::BITS.div_ceil(7) as usize;
        let last = self.bytes.iter().take(MAX_LEN).position(|byte| *byte < 0x80);
        let groups = last.and_then(|last| self.bytes.split_off(..=last)).ok_or_else(mismatch)?;
        Ok(groups.iter().rfold(0, |number, byte| (number << 7) + u128::from(byte & 0x7f)))
    }

    #[inline]
    fn signed<T: TryFrom<i128>>(&mut self) -> Result<T, Error> {
        let zigzag: u128 = self.number()?;
        ((zigzag >> 1) as i128 ^ -((zigzag & 1) as i128)).try_into().map_err(|_| mismatch())
    }

    #[inline]
    pub(crate) fn sized(&mut self) -> Result<&'de [u8], Error> {
        let len: usize = self.number()?;
        self.bytes.split_off(..len).ok_or_else(mismatch)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if self.depth == MAX_DEPTH {
            return Err(mismatch());
        }
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    fn until_end<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let value = self.nested(read)?;
        self.expect(tag::END).map(|()| value)
    }

    fn next<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        if self.bytes.first() == Some(&tag::END) {
            Ok(None)
        } else {
            seed.deserialize(self).map(Some)
        }
    }
}

/// serde's own visitors would take any integer that fits, and text for bytes.
macro_rules! only {
    ($($method:ident $tag:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            if self.bytes.first() == Some(&tag::$tag) {
                self.deserialize_any(visitor)
            } else {
                Err(mismatch())
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut Reader<'de> {
    type Error = Error;

    #[inline]
    fn is_human_readable(&self) -> bool {
        false
    }

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let [tag] = self.array()?;
        match tag {
            tag::UNIT => visitor.visit_unit(),
            tag::FALSE | tag::TRUE => visitor.visit_bool(tag == tag::TRUE),
            tag::NONE => visitor.visit_none(),
            tag::SOME => self.nested(|reader| visitor.visit_some(reader)),
            tag::U8 => visitor.visit_u8(self.number()?),
            tag::U16 => visitor.visit_u16(self.number()?),
            tag::U32 => visitor.visit_u32(self.number()?),
            tag::U64 => visitor.visit_u64(self.number()?),
            tag::U128 => visitor.visit_u128(self.number()?),
            tag::I8 => visitor.visit_i8(self.signed()?),
            tag::I16 => visitor.visit_i16(self.signed()?),
            tag::I32 => visitor.visit_i32(self.signed()?),
            tag::I64 => visitor.visit_i64(self.signed()?),
            tag::I128 => visitor.visit_i128(self.signed()?),
            tag::F32 => visitor.visit_f32(f32::from_be_bytes(self.array()?)),
            tag::F64 => visitor.visit_f64(f64::from_be_bytes(self.array()?)),
            tag::STR => {
                visitor.visit_borrowed_str(str::from_utf8(self.sized()?).map_err(Error::custom)?)
            }
            tag::BYTES => visitor.visit_borrowed_bytes(self.sized()?),
            tag::SEQ => self.until_end(|reader| visitor.visit_seq(reader)),
            tag::MAP => self.until_end(|reader| visitor.visit_map(reader)),
            tag::VARIANT => self.nested(|reader| visitor.visit_enum(reader)),
            _ => Err(mismatch()),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.nested(|reader| visitor.visit_newtype_struct(reader))
    }

    only! {
        deserialize_u8 U8 deserialize_u16 U16 deserialize_u32 U32 deserialize_u64 U64
        deserialize_u128 U128 deserialize_i8 I8 deserialize_i16 I16 deserialize_i32 I32
        deserialize_i64 I64 deserialize_i128 I128 deserialize_f32 F32 deserialize_f64 F64
        deserialize_str STR deserialize_string STR
    }

    forward_to_deserialize_any! {
        bool char bytes byte_buf option unit unit_struct seq tuple tuple_struct map struct enum
        identifier ignored_any
    }
}

impl<'de> de::SeqAccess<'de> for Reader<'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.next(seed)
    }
}

impl<'de> de::MapAccess<'de> for Reader<'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.next(seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self)
    }
}

impl<'de> de::EnumAccess<'de> for &mut Reader<'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(&mut *self)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &mut Reader<'de> {
    type Error = Error;

    #[inline]
    fn unit_variant(self) -> Result<(), Error> {
        Deserialize::deserialize(self)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_any(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, _: &[&str], visitor: V) -> Result<V::Value, Error> {
        self.deserialize_any(visitor)
    }
}
