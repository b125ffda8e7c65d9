//! Deserializes named text values: a query, or the parameters of a path.

use std::collections::HashMap;

use serde_core::{
    Deserializer,
    de::{
        DeserializeOwned, DeserializeSeed, MapAccess, SeqAccess, Visitor,
        value::BorrowedStrDeserializer,
    },
    forward_to_deserialize_any,
};

use super::{
    Fault,
    query::Pair,
    value::{Guess, Value},
};

/// How many fields of a `#[serde(flatten)]` type can turn out to be other than text.
const MAX_GUESSES: usize = 32;

/// A name with all of its values.
#[derive(Debug)]
struct Field<'a> {
    name: &'a str,
    values: Vec<&'a str>,
    guess: Guess,
}

/// The pairs of a query, grouped by name.
#[derive(Debug)]
pub(crate) struct Fields<'a> {
    pairs: &'a [Pair],
    fields: Vec<Field<'a>>,
}

impl<'a> Fields<'a> {
    pub(crate) fn new(pairs: &'a [Pair]) -> Self {
        let mut index: HashMap<&str, usize> = HashMap::new();
        let mut fields: Vec<Field<'a>> = Vec::new();
        for (name, value) in pairs {
            let at = *index.entry(name).or_insert(fields.len());
            if at == fields.len() {
                fields.push(Field { name, values: Vec::new(), guess: Guess::Text });
            }
            fields[at].values.push(value);
        }
        Self { pairs, fields }
    }

    /// Takes a name out. Returns whether it was there.
    pub(crate) fn remove(&mut self, name: &str) -> bool {
        let before = self.fields.len();
        self.fields.retain(|field| field.name != name);
        self.fields.len() < before
    }

    /// Under `#[serde(flatten)]`, serde asks for every value before it knows the type, and later
    /// refuses text where it wants a number. Each such refusal corrects one guess.
    pub(crate) fn read<T: DeserializeOwned>(&mut self) -> Result<T, Fault> {
        let mut guesses: usize = 0;
        loop {
            let fault = match T::deserialize(&*self) {
                Ok(value) => return Ok(value),
                Err(fault) => fault,
            };
            let Some((address, wants_list)) = fault.rejected else { return Err(fault) };
            let holds = |field: &&mut Field<'_>| {
                field.values.iter().any(|value| value.as_ptr().addr() == address)
            };
            let Some(field) = self.fields.iter_mut().find(holds) else { return Err(fault) };
            match field.guess.corrected(wants_list) {
                Some(guess) if guesses < MAX_GUESSES => field.guess = guess,
                _ => return Err(fault.at(field.name)),
            }
            guesses += 1;
        }
    }

    /// Whether `T`, which reads these fields, has a use for the one called `name`: it has if it
    /// fails on a value that no type accepts.
    pub(crate) fn is_used_by<T: DeserializeOwned>(&mut self, name: &str) -> bool {
        let Some(at) = self.fields.iter().position(|field| field.name == name) else {
            return false;
        };
        let guess = std::mem::replace(&mut self.fields[at].guess, Guess::Unusable);
        let is_used = self.read::<T>().is_err();
        self.fields[at].guess = guess;
        is_used
    }

    fn map(&self, last_wins: bool) -> Access<'_, 'a> {
        Access { fields: self.fields.iter(), current: None, last_wins }
    }
}

impl<'de> Deserializer<'de> for &Fields<'de> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_map(self.map(true))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_map(self.map(false))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_seq(PairList(self.pairs.iter()))
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.fields.is_empty() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        tuple tuple_struct map enum identifier ignored_any
    }
}

struct Access<'f, 'de> {
    fields: std::slice::Iter<'f, Field<'de>>,
    current: Option<&'f Field<'de>>,
    /// A map keeps the last of a repeated name's values; a struct refuses them.
    last_wins: bool,
}

impl<'de> MapAccess<'de> for Access<'_, 'de> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Fault> {
        self.current = self.fields.next();
        let Some(field) = self.current else { return Ok(None) };
        let key = seed.deserialize(Value::one(&field.name));
        key.map(Some).map_err(|fault| fault.at(field.name))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let Some(field) = self.current else {
            return seed.deserialize(BorrowedStrDeserializer::new(""));
        };
        let value = Value {
            values: &field.values,
            guess: field.guess,
            last_wins: self.last_wins,
            name: None,
        };
        seed.deserialize(value).map_err(|fault| fault.at(field.name))
    }
}

/// Pairs in their order, as values or as `(name, value)`.
pub(super) struct PairList<'de>(pub(super) std::slice::Iter<'de, Pair>);

impl<'de> SeqAccess<'de> for PairList<'de> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Fault> {
        let Some((name, value)) = self.0.next() else { return Ok(None) };
        let value: &str = value;
        let pair = Value { name: Some(name), ..Value::one(&value) };
        seed.deserialize(pair).map(Some).map_err(|fault| fault.at(name))
    }
}
