//! Leads a type's `Deserialize` down a path, to hear which fields it asks for at the end.

use std::{cell::Cell, iter};

use serde::{
    Deserializer,
    de::{
        DeserializeOwned, Error as _, IntoDeserializer, Visitor,
        value::{Error, MapDeserializer, SeqDeserializer},
    },
    forward_to_deserialize_any,
};

/// One step into a value.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "validator"), allow(dead_code))]
pub(crate) enum Step {
    Name(String),
    Index(usize),
}

/// The serde names of the struct at a path in `T`. `None` where there is no plain struct.
pub(crate) fn declared<T: DeserializeOwned>(steps: &[Step]) -> Option<&'static [&'static str]> {
    let found = Cell::new(None);
    let _ = T::deserialize(Probe { steps, found: &found });
    found.get()
}

struct Probe<'a> {
    steps: &'a [Step],
    found: &'a Cell<Option<&'static [&'static str]>>,
}

impl IntoDeserializer<'_> for Probe<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (step, steps) = self.steps.split_first().ok_or_else(|| Error::custom("arrived"))?;
        let next = Probe { steps, found: self.found };
        match step {
            Step::Name(name) => {
                visitor.visit_map(MapDeserializer::new(iter::once((name.as_str(), next))))
            }
            Step::Index(_) => visitor.visit_seq(SeqDeserializer::new(iter::once(next))),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.found.set(self.steps.is_empty().then_some(fields));
        self.deserialize_any(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        unit unit_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}
