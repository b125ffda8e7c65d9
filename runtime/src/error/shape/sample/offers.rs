//! What a run offers a type, for each thing that its `Deserialize` can ask for.

use std::{
    any::type_name,
    hash::{DefaultHasher, Hash, Hasher},
    mem,
};

use serde::{
    Deserializer,
    de::{
        self, DeserializeSeed, Error as _, Visitor,
        value::{BorrowedStrDeserializer, Error},
    },
};

use super::{ANY, Run};
use crate::error::shape::{Rules, names};

macro_rules! numbers {
    ($($method:ident $visit:ident $full:literal $empty:literal)*) => {$(
        fn $method<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.$visit(if self.is_full() { $full } else { $empty })
        }
    )*};
}

macro_rules! forward {
    ($($method:ident($($type:ty),*) => $to:ident)*) => {$(
        fn $method<V: Visitor<'static>>(self, $(_: $type,)* visitor: V) -> Result<V::Value, Error> {
            self.$to(visitor)
        }
    )*};
}

impl Deserializer<'static> for &mut Run<'_> {
    type Error = Error;

    /// An untagged enum comes this way, and nothing tells which variants it has. It is still offered one
    /// kind of value after another, so that the struct around it can be made.
    fn deserialize_any<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        let is_current = self.rules == Rules::Current;
        if is_current && names::writes_one_kind(type_name::<V::Value>()) {
            return self.deserialize_str(visitor);
        }
        self.undeclared.push(self.types.clone());
        self.choose(1, false);
        match self.offer(if is_current { 7 } else { 2 }) {
            0 => visitor.visit_borrowed_str(ANY),
            1 => visitor.visit_borrowed_str("1"),
            2 => visitor.visit_u64(1),
            3 => visitor.visit_bool(true),
            4 => visitor.visit_unit(),
            5 => visitor.visit_seq(Items(self, 0)),
            _ => visitor.visit_map(Items(self, 0)),
        }
    }

    numbers! {
        deserialize_bool visit_bool true false
        deserialize_u64 visit_u64 1 0
        deserialize_i64 visit_i64 1 0
        deserialize_f64 visit_f64 0.5 0.0
    }

    forward! {
        deserialize_u8() => deserialize_u64 deserialize_u16() => deserialize_u64
        deserialize_u32() => deserialize_u64 deserialize_u128() => deserialize_u64
        deserialize_i8() => deserialize_i64 deserialize_i16() => deserialize_i64
        deserialize_i32() => deserialize_i64 deserialize_i128() => deserialize_i64
        deserialize_f32() => deserialize_f64 deserialize_char() => deserialize_str
        deserialize_string() => deserialize_str deserialize_identifier() => deserialize_str
        deserialize_byte_buf() => deserialize_bytes deserialize_ignored_any() => deserialize_unit
        deserialize_unit_struct(&'static str) => deserialize_unit
    }

    fn deserialize_str<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_str(self.text())
    }

    fn deserialize_bytes<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_bytes(self.text().as_bytes())
    }

    fn deserialize_unit<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.is_full() {
            self.inside("", |run| visitor.visit_some(run))
        } else {
            visitor.visit_none()
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'static>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.named(name, |run| visitor.visit_newtype_struct(run))
    }

    fn deserialize_seq<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        let len = usize::from(self.is_full());
        self.deserialize_tuple(len, visitor)
    }

    fn deserialize_tuple<V: Visitor<'static>>(
        self,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_seq(Items(self, len))
    }

    fn deserialize_tuple_struct<V: Visitor<'static>>(
        self,
        name: &'static str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.named(name, |run| run.deserialize_tuple(len, visitor))
    }

    /// Only a standard map gets an entry. Another type would take its key for the name of a member.
    fn deserialize_map<V: Visitor<'static>>(self, visitor: V) -> Result<V::Value, Error> {
        self.retry = None;
        let takes_entry = self.rules == Rules::Current && names::is_map(type_name::<V::Value>());
        let len = if takes_entry { self.choose(2, false) } else { 0 };
        visitor.visit_map(Items(self, len))
    }

    /// As a sequence, because the names include aliases, and a field cannot be given twice.
    fn deserialize_struct<V: Visitor<'static>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.named(name, |run| visitor.visit_seq(Fields(Items(run, fields.len()))))
    }

    fn deserialize_enum<V: Visitor<'static>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        // This is only the tag of an enum with `tag` and `content`, whose content is read from another place.
        if type_name::<V::Value>().ends_with("::__Field") {
            self.undeclared.push(self.types.clone());
        }
        let variant = variants
            .get(self.choose(variants.len(), true))
            .ok_or_else(|| Error::custom("it has no variant"))?;
        let value = self.named(name, |run| {
            run.inside(variant, |run| visitor.visit_enum(Variant(run, variant)))
        })?;
        // `variants` has the aliases too, so only the values tell how many there are.
        let mut hasher = DefaultHasher::new();
        mem::discriminant(&value).hash(&mut hasher);
        self.variants.push((name, type_name::<V::Value>(), hasher.finish()));
        Ok(value)
    }
}

/// This many more items of a sequence, or entries of a map.
struct Items<'r, 'a>(&'r mut Run<'a>, usize);

impl de::SeqAccess<'static> for Items<'_, '_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'static>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(left) = self.1.checked_sub(1) else { return Ok(None) };
        self.1 = left;
        self.0.inside(left, |run| run.fill(seed)).map(Some)
    }
}

impl de::MapAccess<'static> for Items<'_, '_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'static>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'static>>(&mut self, seed: S) -> Result<S::Value, Error> {
        self.0.inside("value", |run| run.fill(seed))
    }
}

/// The fields of a struct. Each is also left out in turn, which works if it has a default.
struct Fields<'r, 'a>(Items<'r, 'a>);

impl de::SeqAccess<'static> for Fields<'_, '_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'static>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Items(run, left) = &mut self.0;
        if run.rules == Rules::Current
            && run.inside(format_args!("{left}?"), |run| Ok(run.choose(2, false)))? > 0
        {
            *left = left.saturating_sub(1);
            return Ok(None);
        }
        self.0.next_element_seed(seed)
    }
}

struct Variant<'r, 'a>(&'r mut Run<'a>, &'static str);

impl de::EnumAccess<'static> for Variant<'_, '_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'static>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(BorrowedStrDeserializer::new(self.1))?, self))
    }
}

impl de::VariantAccess<'static> for Variant<'_, '_> {
    type Error = Error;

    #[inline]
    fn unit_variant(self) -> Result<(), Error> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'static>>(self, seed: S) -> Result<S::Value, Error> {
        self.0.fill(seed)
    }

    fn tuple_variant<V: Visitor<'static>>(self, len: usize, visitor: V) -> Result<V::Value, Error> {
        self.0.deserialize_tuple(len, visitor)
    }

    fn struct_variant<V: Visitor<'static>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_seq(Fields(Items(self.0, fields.len())))
    }
}
