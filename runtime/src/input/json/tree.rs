//! A body as a tree, for a type that buffers values. The tree only finds which numbers to write as integers,
//! and whether a member is dropped. The value itself always comes from serde_json.

use std::{borrow::Cow, collections::HashMap, iter::Peekable, ops::Range};

use serde::{
    Deserializer,
    de::{DeserializeOwned, Error as _, Visitor, value::MapAccessDeserializer},
};

use super::strict::Strict;
use crate::{
    input::{
        Fault, member, number,
        tree::{Budget, Input, Items, Kind, Members, Node, Offer, Reader},
    },
    json,
};

/// serde_json refuses what is deeper, unless it is skipped.
const MAX_DEPTH: usize = 128;

#[derive(Debug)]
pub(super) struct Tree<'a> {
    json: &'a str,
    top: Node<'a>,
    budget: Budget,
}

impl<'a> Tree<'a> {
    /// `json` must be valid.
    #[inline]
    pub(super) fn new(json: &'a str) -> Self {
        let mut builder = Builder { json, floats: HashMap::new(), size: 0 };
        let top = builder.node(&mut json::tokens(json).peekable(), 0).unwrap_or_default();
        Self { json, top, budget: Budget::new(builder.size, json.len()) }
    }

    /// Finds the readings. The error is one that serde_json would not give: a member is dropped, or the
    /// search costs too much.
    pub(super) fn settle<T: DeserializeOwned>(&self, input: Input) -> Result<(), Fault> {
        let reader = Reader::new(input, &self.budget);
        let value = Value { node: &self.top, reader: &reader };
        match reader.read(&self.top, value, |value| T::deserialize(value).map(drop)) {
            Err(fault) if fault.node.is_some() || reader.is_spent() => Err(self.placed(fault)),
            _ => Ok(()),
        }
    }

    /// For each name, whether `T`, for which the tree is settled, reads that member.
    #[cfg(any(feature = "actix", feature = "axum"))]
    pub(super) fn uses<T: DeserializeOwned>(&self, names: &[&str]) -> Vec<bool> {
        let reader = Reader::new(Input::Filter, &self.budget);
        let offer = || T::deserialize(Value { node: &self.top, reader: &reader }).map(drop);
        let is_asked_about = |member: &Node<'_>| names.contains(&&*member.name);
        let found =
            crate::input::fit::fields_among(&reader, &self.top, &offer, &is_asked_about, &[]);
        names.iter().map(|name| found.has_rest || found.has(name)).collect()
    }

    #[inline]
    fn placed(&self, fault: Fault) -> Fault {
        let Some(path) = fault.node.and_then(|address| path_to(&self.top, address)) else {
            return Fault { place: None, ..fault };
        };
        let place = path.iter().rev().fold(String::new(), |place, step| match step {
            Ok(name) => member(&place, name),
            Err(index) => format!("{place}[{index}]"),
        });
        let place = fault.place.as_deref().map_or(place.clone(), |name| member(&place, name));
        Fault { place: Some(place).filter(|place| !place.is_empty()), ..fault }
    }

    /// The JSON with the numbers that needed it in plain digits. `None` if none did.
    #[inline]
    pub(super) fn repaired(&self) -> Option<String> {
        let (mut text, mut copied) = (String::new(), 0);
        let mut rest: Vec<&Node<'_>> = vec![&self.top];
        while let Some(node) = rest.pop() {
            rest.extend(node.members.iter().rev());
            if let Some(integer) = integer(node) {
                let start = node.source.as_ptr().addr() - self.json.as_ptr().addr();
                text.extend([&self.json[copied..start], &integer.to_string()]);
                copied = start + node.source.len();
            }
        }
        (copied > 0).then(|| text + &self.json[copied..])
    }
}

/// The names and indexes that lead to the node at an address, the last one first.
#[inline]
fn path_to<'n>(node: &'n Node<'_>, address: usize) -> Option<Vec<Result<&'n str, usize>>> {
    if node.address() == address {
        return Some(Vec::new());
    }
    node.members.iter().enumerate().find_map(|(index, member)| {
        let mut path = path_to(member, address)?;
        path.push(if node.source.starts_with('[') { Err(index) } else { Ok(&member.name) });
        Some(path)
    })
}

/// The value of a node that is read as an integer.
#[inline]
fn integer(node: &Node<'_>) -> Option<i128> {
    (node.reading.get().kind == Kind::Number).then(|| number::whole_float(node.source))?
}

struct Builder<'a> {
    json: &'a str,
    /// How many nodes have had each float so far.
    floats: HashMap<u64, u64>,
    size: usize,
}

impl<'a> Builder<'a> {
    fn node(
        &mut self,
        tokens: &mut Peekable<impl Iterator<Item = Range<usize>>>,
        depth: usize,
    ) -> Option<Node<'a>> {
        let (json, first) = (self.json, tokens.next()?);
        self.size += 1;
        let is_object = match &json[first.clone()] {
            "{" => true,
            "[" => false,
            source => {
                let mut leaf = Node { source, float: self.float(source), ..Node::default() };
                leaf.values.push(source);
                return Some(leaf);
            }
        };
        let (mut members, mut open): (Vec<Node<'a>>, usize) = (Vec::new(), 1);
        loop {
            let next = tokens.peek()?.clone();
            match &json[next.clone()] {
                "}" | "]" => open -= 1,
                "{" | "[" if depth == MAX_DEPTH => open += 1,
                token if token == "," || depth == MAX_DEPTH => {}
                token => {
                    let name =
                        if is_object { tokens.nth(1).and(unescaped(token))? } else { "0".into() };
                    members.push(Node { name, ..self.node(tokens, depth + 1)? });
                    continue;
                }
            }
            tokens.next();
            if open == 0 {
                members.shrink_to_fit();
                return Some(Node {
                    source: &json[first.start..next.end],
                    members,
                    ..Node::default()
                });
            }
        }
    }

    /// See [`Node::float`]. A repeat is moved toward zero, so that it stays in a range such as 0 to 1.
    #[inline]
    fn float(&mut self, source: &str) -> Option<f64> {
        let float = number::whole_float(source)? as f64;
        let earlier =
            self.floats.entry(float.to_bits()).and_modify(|count| *count += 1).or_default();
        Some(f64::from_bits(if float == 0.0 { *earlier } else { float.to_bits() - *earlier }))
    }
}

#[inline]
fn unescaped(string: &str) -> Option<Cow<'_, str>> {
    let inside = string.get(1..string.len() - 1)?;
    // A lone surrogate is no name of a field.
    let decoded = || serde_json::from_str(string).map_or(inside.into(), Cow::Owned);
    Some(if inside.contains('\\') { decoded() } else { inside.into() })
}

/// The deserializer of one node. It walks objects and lists, and leaves all else to serde_json.
#[derive(Clone, Copy)]
struct Value<'a> {
    node: &'a Node<'a>,
    reader: &'a Reader<'a>,
}

impl<'a> Offer<'a> for Value<'a> {
    #[inline]
    fn member(self, node: &'a Node<'a>, _: bool) -> Self {
        Self { node, ..self }
    }
}

impl<'a> Value<'a> {
    #[inline]
    fn members(self) -> Members<'a, Self> {
        Members::of(self.node, self, self.reader)
    }

    #[inline]
    fn is(self, bracket: char) -> bool {
        self.node.source.starts_with(bracket)
    }
}

/// Lets serde_json call a method on the node's source.
macro_rules! on_source {
    ($value:ident.$method:ident($($arg:expr),*)) => {
        Strict::new(&mut serde_json::Deserializer::from_str($value.node.source))
            .$method($($arg),*)
            .map_err(Fault::custom)
    };
}

macro_rules! leaves {
    ($($method:ident($($arg:ident: $type:ty),*))*) => {$(
        fn $method<V: Visitor<'a>>(self, $($arg: $type,)* visitor: V) -> Result<V::Value, Fault> {
            on_source!(self.$method($($arg,)* visitor))
        }
    )*};
}

impl<'a> Deserializer<'a> for Value<'a> {
    type Error = Fault;

    leaves! {
        deserialize_bool() deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64()
        deserialize_i128() deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64()
        deserialize_u128() deserialize_f32() deserialize_f64() deserialize_char() deserialize_str()
        deserialize_string() deserialize_bytes() deserialize_byte_buf() deserialize_unit()
        deserialize_unit_struct(name: &'static str)
    }

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.node.note(|asked| asked.anything = true);
        match (integer(self.node), self.node.float) {
            (Some(integer), _) => number::visit(integer, visitor),
            (None, Some(float)) => visitor.visit_f64(float),
            _ if self.is('{') => self.deserialize_map(visitor),
            _ if self.is('[') => self.deserialize_seq(visitor),
            _ => on_source!(self.deserialize_any(visitor)),
        }
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        if !self.is('{') {
            return Err(Fault::custom("expected an object"));
        }
        visitor.visit_map(self.members())
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.node.note(|asked| asked.unbuffered = true);
        self.deserialize_map(visitor)
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        if !self.is('[') {
            return Err(Fault::custom("expected a list"));
        }
        Items::visit(
            (self.node, self, self.reader),
            Vec::new(),
            self.node.offered().collect(),
            visitor,
        )
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, _: usize, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'a>>(
        self,
        _: &'static str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.node.source == "null" { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        // serde_json's own types, such as `RawValue`, have names that no Rust type can have.
        if name.starts_with('$') {
            return on_source!(self.deserialize_newtype_struct(name, visitor));
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.node.note(|asked| asked.variant = true);
        if self.is('{') {
            return visitor.visit_enum(MapAccessDeserializer::new(self.members()));
        }
        on_source!(self.deserialize_enum(name, variants, visitor))
    }

    fn deserialize_identifier<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.node.note(|asked| asked.tag = true);
        on_source!(self.deserialize_identifier(visitor))
    }

    fn deserialize_ignored_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }
}
