//! Wraps serde_json. It reads `1200.0` where an integer is wanted, and refuses what serde_json lets pass:
//! an array in the place of an object, which that reads by position, a name that a map gets twice, and a
//! number that becomes infinite in an `f32`.

use std::fmt;

use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess,
    Unexpected, VariantAccess, Visitor,
};
use serde_json::value::RawValue;

use super::{
    names::{Names, Text},
    notes::{Noted, note},
};
use crate::input::{fault::without_position, number};

/// Wraps a deserializer, and each part of serde that it hands out.
pub(super) struct Strict<T> {
    inner: T,
    /// Whether this is a list, or an item of one, for a type that did not say what it wants.
    is_in_any_list: bool,
}

impl<T> Strict<T> {
    pub(super) fn new(inner: T) -> Self {
        Self { inner, is_in_any_list: false }
    }
}

/// What a visitor was made for.
#[derive(Clone, Copy, PartialEq)]
enum Wants {
    Struct,
    Map,
    F32,
    Anything,
    Other,
}

struct Checked<V>(V, Wants);

macro_rules! deserialize {
    ($($wants:ident: $($method:ident($($arg:ident: $type:ty),*))*;)*) => {$($(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $($arg: $type,)* visitor: V) -> Result<V::Value, Self::Error> {
            self.inner.$method($($arg,)* Checked(visitor, Wants::$wants)).map_err(Noted)
        }
    )*)*};
}

/// An integer is read from its digits, since a float would have rounded them. `$is_narrow` is whether
/// serde_json gives it as 64 bits.
macro_rules! integers {
    ($($is_narrow:literal: $($method:ident)*;)*) => {$($(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
            let text: &str = <&RawValue>::deserialize(self.inner).map_err(Noted)?.get();
            let plain = || text.parse::<i64>().ok().filter(|_| $is_narrow).map(i128::from);
            match plain().or_else(|| number::whole_float(text)) {
                Some(integer) => number::visit(integer, visitor),
                None => serde_json::Deserializer::from_str(text)
                    .$method(visitor)
                    .map_err(|error| Error::custom(without_position(&error.to_string()))),
            }
            .map_err(Noted)
        }
    )*)*};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Strict<D> {
    type Error = Noted<D::Error>;

    deserialize! {
        Struct: deserialize_struct(name: &'static str, fields: &'static [&'static str]);
        Map: deserialize_map();
        F32: deserialize_f32();
        Other: deserialize_bool() deserialize_f64() deserialize_char()
            deserialize_str() deserialize_string() deserialize_bytes() deserialize_byte_buf()
            deserialize_option() deserialize_unit() deserialize_seq()
            deserialize_ignored_any() deserialize_tuple(len: usize)
            deserialize_unit_struct(name: &'static str) deserialize_newtype_struct(name: &'static str)
            deserialize_tuple_struct(name: &'static str, len: usize)
            deserialize_enum(name: &'static str, variants: &'static [&'static str]);
    }

    integers! {
        true: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
            deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64;
        false: deserialize_i128 deserialize_u128;
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        note(|notes| notes.buffers = true);
        self.inner.deserialize_any(Checked(visitor, Wants::Anything)).map_err(Noted)
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        // An internally tagged enum takes a list whose first item is the tag.
        if self.is_in_any_list {
            note(|notes| notes.has_tag_in_list = true);
            return Err(not_an_object());
        }
        self.inner.deserialize_identifier(Checked(visitor, Wants::Other)).map_err(Noted)
    }
}

fn not_an_object<E: Error>() -> E {
    E::invalid_type(Unexpected::Seq, &"an object")
}

macro_rules! visit {
    ($($method:ident($($value:ident: $type:ty)?))*) => {$(
        #[inline]
        fn $method<E: Error>(self, $($value: $type)?) -> Result<V::Value, E> {
            self.0.$method($($value)?)
        }
    )*};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Checked<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    // serde_json calls no other method for a plain value.
    visit! {
        visit_bool(value: bool) visit_i64(value: i64) visit_i128(value: i128) visit_u64(value: u64)
        visit_u128(value: u128) visit_f32(value: f32) visit_str(value: &str) visit_string(value: String)
        visit_borrowed_str(value: &'de str) visit_bytes(value: &[u8])
        visit_borrowed_bytes(value: &'de [u8]) visit_none() visit_unit()
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<V::Value, E> {
        if self.1 == Wants::F32 && (value as f32).is_infinite() {
            return Err(E::custom("the number is too large"));
        }
        self.0.visit_f64(value)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<V::Value, A::Error> {
        if self.1 == Wants::Struct {
            return Err(not_an_object());
        }
        let items = Strict { inner: items, is_in_any_list: self.1 == Wants::Anything };
        self.0.visit_seq(items).map_err(|error| error.0)
    }

    fn visit_map<A: MapAccess<'de>>(self, members: A) -> Result<V::Value, A::Error> {
        // A struct refuses a repeat of one of its fields by itself.
        let names = matches!(self.1, Wants::Map | Wants::Anything).then(Names::default);
        self.0.visit_map(Members(members, names)).map_err(|error| error.0)
    }

    fn visit_enum<A: EnumAccess<'de>>(self, variant: A) -> Result<V::Value, A::Error> {
        self.0.visit_enum(Strict::new(variant)).map_err(|error| error.0)
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.0.visit_some(Strict::new(inner)).map_err(|error| error.0)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.0.visit_newtype_struct(Strict::new(inner)).map_err(|error| error.0)
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Strict<S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, inner: D) -> Result<S::Value, D::Error> {
        let inner = Strict { inner, is_in_any_list: self.is_in_any_list };
        self.inner.deserialize(inner).map_err(|error| error.0)
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Strict<A> {
    type Error = Noted<A::Error>;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Self::Error> {
        let seed = Strict { inner: seed, is_in_any_list: self.is_in_any_list };
        self.inner.next_element_seed(seed).map_err(Noted)
    }
}

struct Members<'de, A>(A, Option<Names<'de>>);

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Members<'de, A> {
    type Error = Noted<A::Error>;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Self::Error> {
        let Some(names) = &mut self.1 else { return self.0.next_key_seed(seed).map_err(Noted) };
        let name = self.0.next_key_seed(Text).map_err(Noted)?;
        name.map(|name| names.read(name, seed)).transpose().map_err(Noted)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<S::Value, Self::Error> {
        self.0.next_value_seed(Strict::new(seed)).map_err(Noted)
    }
}

impl<'de, A: EnumAccess<'de>> EnumAccess<'de> for Strict<A> {
    type Error = Noted<A::Error>;
    type Variant = Strict<A::Variant>;

    fn variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Self::Variant), Self::Error> {
        let (name, content) = self.inner.variant_seed(seed).map_err(Noted)?;
        Ok((name, Strict::new(content)))
    }
}

impl<'de, A: VariantAccess<'de>> VariantAccess<'de> for Strict<A> {
    type Error = Noted<A::Error>;

    fn unit_variant(self) -> Result<(), Self::Error> {
        self.inner.unit_variant().map_err(Noted)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<S::Value, Self::Error> {
        self.inner.newtype_variant_seed(Strict::new(seed)).map_err(Noted)
    }

    fn tuple_variant<V: Visitor<'de>>(
        self,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        self.inner.tuple_variant(len, Checked(visitor, Wants::Other)).map_err(Noted)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        self.inner.struct_variant(fields, Checked(visitor, Wants::Struct)).map_err(Noted)
    }
}
