//! Deserializes named text values: a query, or the parameters of a path.

mod corrections;

use serde::{
    Deserializer,
    de::{DeserializeOwned, DeserializeSeed, SeqAccess, Visitor},
    forward_to_deserialize_any,
};

use super::{
    Fault,
    node::Node,
    query::Pair,
    value::{Members, Value},
};

/// The pairs of a query, grouped by name.
#[derive(Debug)]
pub(crate) struct Fields<'a> {
    pairs: &'a [Pair],
    top: Node<'a>,
    /// Whether some name has been taken apart.
    is_nested: bool,
    /// See [`Value`].
    explains: bool,
}

impl<'a> Fields<'a> {
    #[inline]
    pub(crate) fn new(pairs: &'a [Pair]) -> Self {
        let mut top = Node::default();
        for (name, value) in pairs {
            // A refused text is found by its address, and all empty strings have the same one.
            top.member(name, name).values.push(if value.is_empty() { &name[..0] } else { value });
        }
        Self { pairs, top, is_nested: false, explains: false }
    }

    /// Takes a name out. Returns whether it was there.
    #[inline]
    pub(crate) fn remove(&mut self, name: &str) -> bool {
        self.top.members.extract_if(.., |member| member.name == name).count() > 0
    }

    /// Whether `T`, which reads these fields, has a use for the one called `name`: it has if it
    /// fails on a value that no type accepts.
    pub(crate) fn is_used_by<T: DeserializeOwned>(&self, name: &str) -> bool {
        let Some(member) = self.top.members.iter().find(|member| member.name == name) else {
            let root = super::node::root(name);
            return self.is_nested && self.top.members.iter().any(|it| Some(it.name) == root);
        };
        let reading = member.reading.get();
        member.correct(|reading| reading.is_unusable = true);
        let is_used = reading.is_left_out || T::deserialize(self).is_err();
        member.reading.set(reading);
        is_used
    }

    /// What was read, in one spelling for all that mean the same. `None` if that is the request's.
    #[inline]
    pub(crate) fn meaning(&self) -> Option<Vec<Pair>> {
        (self.is_nested || self.top.members.iter().any(Node::is_respelled)).then(|| {
            let mut pairs: Vec<Pair> = Vec::new();
            self.top.offered().for_each(|member| member.meaning(member.name, &mut pairs));
            pairs
        })
    }

    #[inline]
    fn map(&self, last_wins: bool) -> Members<'_, 'a> {
        Members::of(&self.top, last_wins, self.explains)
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
        if self.top.offered().next().is_none() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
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

/// Pairs in their order, as values or as `(name, value)`.
pub(super) struct PairList<'de>(pub(super) std::slice::Iter<'de, Pair>);

impl<'de> SeqAccess<'de> for PairList<'de> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Fault> {
        let Some((name, value)) = self.0.next() else { return Ok(None) };
        seed.deserialize(Value::pair(name, value)).map(Some).map_err(|fault| fault.at(name))
    }
}
