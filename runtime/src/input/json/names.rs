//! The names of an object that is read as a map. serde keeps the last of two members with one name, and
//! drops the first.

use std::{borrow::Cow, collections::HashSet, fmt, marker::PhantomData};

use serde::{
    Deserializer,
    de::{DeserializeSeed, Error, IntoDeserializer, Visitor},
    forward_to_deserialize_any,
};

use super::notes::note;
use crate::input::fault::without_position;

/// Up to this many names are compared one by one.
const MAX_LISTED: usize = 16;

/// The names that an object has had so far.
#[derive(Debug, Default)]
pub(super) struct Names<'de> {
    first: Vec<Cow<'de, str>>,
    later: Option<HashSet<Cow<'de, str>>>,
}

impl<'de> Names<'de> {
    /// Gives the next name to `seed`, unless it is a repeat.
    pub(super) fn read<S: DeserializeSeed<'de>, E: Error>(
        &mut self,
        name: Cow<'de, str>,
        seed: S,
    ) -> Result<S::Value, E> {
        if !self.add(name.clone()) {
            return Err(E::custom(format_args!("duplicate field `{name}`")));
        }
        seed.deserialize(Name(name, PhantomData))
    }

    #[inline]
    fn add(&mut self, name: Cow<'de, str>) -> bool {
        if self.first.contains(&name) {
            return false;
        } else if self.first.len() == MAX_LISTED {
            return self.later.get_or_insert_default().insert(name);
        }
        self.first.push(name);
        true
    }
}

/// Reads a name as text.
pub(super) struct Text;

impl<'de> DeserializeSeed<'de> for Text {
    type Value = Cow<'de, str>;

    fn deserialize<D: Deserializer<'de>>(self, name: D) -> Result<Self::Value, D::Error> {
        name.deserialize_str(self)
    }
}

impl<'de> Visitor<'de> for Text {
    type Value = Cow<'de, str>;

    #[inline]
    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_borrowed_str<E: Error>(self, name: &'de str) -> Result<Self::Value, E> {
        Ok(name.into())
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Self::Value, E> {
        Ok(name.to_owned().into())
    }
}

/// A name as the key of a map. As with serde_json, it can spell a number or a boolean.
struct Name<'de, E>(Cow<'de, str>, PhantomData<E>);

macro_rules! spelled {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
            let is_plain = self.0.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
            if !is_plain || serde_json::from_str::<serde::de::IgnoredAny>(&self.0).is_err() {
                return self.deserialize_any(visitor);
            }
            let value = serde_json::Deserializer::from_reader(self.0.as_bytes()).$method(visitor);
            value.map_err(|error| E::custom(without_position(&error.to_string())))
        }
    )*};
}

impl<'de, E: Error> Deserializer<'de> for Name<'de, E> {
    type Error = E;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        match self.0 {
            Cow::Borrowed(name) => visitor.visit_borrowed_str(name),
            Cow::Owned(name) => visitor.visit_string(name),
        }
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        note(|notes| notes.flattens = true);
        self.deserialize_any(visitor)
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        visitor.visit_bytes(self.0.as_bytes())
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        self.deserialize_bytes(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, E> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, E> {
        visitor.visit_enum(self.0.into_deserializer())
    }

    spelled! {
        deserialize_bool deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128 deserialize_f32
        deserialize_f64
    }

    forward_to_deserialize_any! {
        char str string unit unit_struct seq tuple tuple_struct map struct ignored_any
    }
}
