//! Reads a query, or the parameters of a path, as a type.

mod meaning;
mod nest;
mod pairs;
mod value;

use serde::{
    Deserializer,
    de::{DeserializeOwned, DeserializeSeed, SeqAccess, Visitor},
    forward_to_deserialize_any,
};

pub(crate) use self::pairs::*;
pub(super) use self::{
    nest::root,
    value::{Value, advice, flag, is_scalar},
};
use super::{
    Fault, fit,
    tree::{Budget, Input, Members, Node, Reader},
};

/// The pairs of a query, grouped by name.
#[derive(Debug)]
pub(crate) struct Query<'a, Text> {
    pairs: &'a [(Text, Text)],
    top: Node<'a>,
    /// Whether some name has been taken apart.
    is_nested: bool,
    budget: Budget,
}

impl<'a, Text: AsRef<str>> Query<'a, Text> {
    pub(crate) fn new(pairs: &'a [(Text, Text)]) -> Self {
        let mut top = Node { members: Vec::with_capacity(pairs.len()), ..Node::default() };
        let (mut index, mut bytes) = (nest::Index::default(), 0);
        for (name, value) in pairs {
            let (name, value): (&str, &str) = (name.as_ref(), value.as_ref());
            bytes += name.len() + value.len();
            // A refused text is found by its address, and all empty strings can have the same one.
            let value = if value.is_empty() { &name[..0] } else { value };
            index.member(&mut top, name, name).values.push(value);
        }
        Self { pairs, top, is_nested: false, budget: Budget::new(pairs.len(), bytes) }
    }

    pub(crate) fn read<T: DeserializeOwned>(&mut self) -> Result<T, Fault> {
        // A type that refuses something says nothing of the fields that it would have read later. So it is
        // asked again once the other values have their readings, and after each name that is taken apart.
        let mut is_corrected = false;
        while let Some(plan) = self.plan::<T>() {
            if plan.is_partial && !is_corrected {
                let _ = self.read_for::<T>(Some(self.top.address()));
            } else if !self.nest(&plan)? || !plan.is_partial {
                break;
            }
            is_corrected = !is_corrected;
        }
        self.read_as_it_is()
    }

    /// Reads without taking any name apart.
    pub(super) fn read_as_it_is<T: DeserializeOwned>(&self) -> Result<T, Fault> {
        self.read_for(None)
    }

    fn read_for<T: DeserializeOwned>(&self, unchecked: Option<usize>) -> Result<T, Fault> {
        let mut reader = Reader::new(Input::Query, &self.budget);
        reader.unchecked = unchecked;
        self.top.is_settled.set(false);
        reader.read(&self.top, Whole { query: self, reader: &reader }, T::deserialize)
    }

    /// Which of some members, and of some names that the query lacks, `T` has a field for.
    fn with_fields<T: DeserializeOwned, R>(
        &self,
        is_asked_about: &dyn Fn(&Node<'_>) -> bool,
        absent: &[&str],
        conclude: impl FnOnce(fit::Found<'_>) -> R,
    ) -> R {
        let reader = Reader::new(Input::Query, &self.budget);
        let offer = || T::deserialize(Whole { query: self, reader: &reader }).map(drop);
        conclude(fit::fields_among(&reader, &self.top, &offer, is_asked_about, absent))
    }

    /// For each name, whether `T`, which has read this query, has a use for it.
    pub(crate) fn uses<T: DeserializeOwned>(&self, names: &[&str]) -> Vec<bool> {
        let member = |name: &str| self.top.members.iter().find(|member| member.name == name);
        self.with_fields::<T, _>(&|member| names.contains(&&*member.name), &[], |found| {
            let is_used = |name: &&str| match member(name) {
                Some(member) => !member.is_offered() || found.has_rest || found.has(name),
                None => self.is_nested && root(name).and_then(member).is_some(),
            };
            names.iter().map(is_used).collect()
        })
    }

    /// Takes out the names that `is_unwanted` picks, and gives them.
    pub(crate) fn remove(&mut self, is_unwanted: &dyn Fn(&str) -> bool) -> Vec<String> {
        let removed = self.top.members.extract_if(.., |member| is_unwanted(&member.name));
        removed.map(|member| member.name.into_owned()).collect()
    }
}

/// The deserializer of a whole query.
struct Whole<'r, Text> {
    query: &'r Query<'r, Text>,
    reader: &'r Reader<'r>,
}

impl<Text> Clone for Whole<'_, Text> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Text> Copy for Whole<'_, Text> {}

impl<'r, Text> Whole<'r, Text> {
    fn members(self, last_wins: bool) -> Members<'r, Value<'r>> {
        Members::of(&self.query.top, Value::in_query(self.reader, last_wins), self.reader)
    }
}

impl<'r, Text: AsRef<str>> Deserializer<'r> for Whole<'r, Text> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'r>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.query.top.note(|asked| asked.anything = true);
        visitor.visit_map(self.members(true))
    }

    fn deserialize_map<V: Visitor<'r>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_map(self.members(true))
    }

    fn deserialize_struct<V: Visitor<'r>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.query.top.note(|asked| asked.unbuffered = true);
        visitor.visit_map(self.members(false))
    }

    fn deserialize_seq<V: Visitor<'r>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_seq(PairList(self.query.pairs.iter()))
    }

    fn deserialize_unit<V: Visitor<'r>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    fn deserialize_unit_struct<V: Visitor<'r>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'r>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.query.top.offered().next().is_none() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'r>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    forward_to_deserialize_any! {
        <V: Visitor<'r>>
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        tuple tuple_struct enum identifier ignored_any
    }
}

/// Pairs in their order, as values or as `(name, value)`.
pub(super) struct PairList<'de, Text>(pub(super) std::slice::Iter<'de, (Text, Text)>);

impl<'de, Text: AsRef<str>> SeqAccess<'de> for PairList<'de, Text> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Fault> {
        let Some((name, value)) = self.0.next() else { return Ok(None) };
        let name: &str = name.as_ref();
        seed.deserialize(Value::pair(name, value.as_ref()))
            .map(Some)
            .map_err(|fault| fault.at(name))
    }
}
