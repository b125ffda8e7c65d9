//! Hands the members of a node to a type, as an object or as a list.

use std::marker::PhantomData;

use serde::{
    Deserialize, Deserializer,
    de::{DeserializeSeed, MapAccess, SeqAccess},
};

use super::{
    Extra, Input, NO_FIELD, Node, Probe, Reader, Sample,
    refusal::{self, Subject},
};
use crate::input::{Fault, query::Value};

/// The deserializer of one node.
pub(in crate::input) trait Offer<'a>:
    Deserializer<'a, Error = Fault> + Copy
{
    /// The deserializer of a member. `is_field` is whether its name was read as a struct's field.
    fn member(self, node: &'a Node<'a>, is_field: bool) -> Self;
}

/// What comes next in an object or a list.
#[derive(Clone, Copy)]
enum Entry<'a> {
    Sent(&'a Node<'a>),
    Extra(Extra<'a>),
}

/// Reads the members of one node.
#[derive(Clone, Copy)]
struct Parent<'a, O> {
    offer: O,
    reader: &'a Reader<'a>,
    is_buffered: bool,
}

/// Reads a node, or the sample that a probe has put in its place.
fn read_node<'a, S: DeserializeSeed<'a>>(
    node: &Node<'_>,
    offer: impl Offer<'a>,
    seed: S,
) -> Result<S::Value, Fault> {
    if let Some(sample) = Sample::in_place_of(node) {
        return sample.read(seed);
    }
    let start = refusal::count();
    seed.deserialize(offer).inspect_err(|fault| {
        // What is refused further in may have been buffered, and is then still to be found.
        if node.members.is_empty() {
            refusal::blame(start, Subject::At(node.address()), fault);
        }
    })
}

impl<'a, O: Offer<'a>> Parent<'a, O> {
    fn place(self, fault: Fault, node: &Node<'_>) -> Fault {
        let is_placed_here = self.reader.input == Input::Query && !refusal::is_quiet();
        if is_placed_here { fault.within(node.source) } else { fault }
    }

    fn seeded<S: DeserializeSeed<'a>>(
        self,
        entry: Entry<'a>,
        is_field: bool,
        seed: S,
    ) -> Result<S::Value, Fault> {
        match entry {
            Entry::Extra((_, sample)) => sample.read(seed),
            Entry::Sent(node) => {
                self.reader.spend_on(node);
                read_node(node, self.offer.member(node, is_field), seed)
                    .map_err(|fault| self.place(fault, node))
            }
        }
    }

    /// A seed can be used once, but a type can be asked again. So a member that is read by its type finds
    /// its own reading, and the rest of the input is not read again for it.
    fn typed<T: Deserialize<'a>>(self, entry: Entry<'a>, is_field: bool) -> Result<T, Fault> {
        match entry {
            Entry::Sent(node) if !self.is_buffered && Sample::in_place_of(node).is_none() => {
                self.reader.spend_on(node);
                node.note(|asked| asked.alone = true);
                let source = (node, self.offer.member(node, is_field));
                let value = self
                    .reader
                    .read(node, source, |(node, offer)| read_node(node, offer, PhantomData));
                value.map_err(|fault| self.place(fault, node))
            }
            _ => self.seeded(entry, is_field, PhantomData),
        }
    }
}

/// The members of a node, as an object.
pub(in crate::input) struct Members<'a, O> {
    parent: Parent<'a, O>,
    rest: std::slice::Iter<'a, Node<'a>>,
    /// In place of `rest` during a probe, in reverse.
    arranged: Vec<Entry<'a>>,
    current: Entry<'a>,
    is_field: bool,
}

impl<'a, O> Members<'a, O> {
    pub(in crate::input) fn of(node: &'a Node<'a>, offer: O, reader: &'a Reader<'a>) -> Self {
        let is_probing = reader.is_probing.get();
        Self {
            parent: Parent { offer, reader, is_buffered: node.asked.get().anything },
            rest: if is_probing { [].iter() } else { node.members.iter() },
            arranged: if is_probing { arrange(node, reader) } else { Vec::new() },
            current: Entry::Sent(node),
            is_field: false,
        }
    }
}

/// The entries of an object as its probes have them, the last one first.
#[inline]
fn arrange<'a>(node: &'a Node<'a>, reader: &Reader<'a>) -> Vec<Entry<'a>> {
    let extras = reader.extras.borrow();
    let extras = extras.iter().filter(|(of, _)| *of == node.address());
    let mut entries: Vec<Entry<'a>> =
        extras.flat_map(|(_, extras)| extras).copied().map(Entry::Extra).collect();
    let (mut middle, mut late): (Vec<Entry<'a>>, Vec<Entry<'a>>) = (Vec::new(), Vec::new());
    for member in node.offered() {
        let entry = Entry::Sent(member);
        match member.probe.get() {
            Probe::EarlyBait(_) => entries.push(entry),
            Probe::Late => late.push(entry),
            Probe::Twice => [&mut middle, &mut late].into_iter().for_each(|part| part.push(entry)),
            _ => middle.push(entry),
        }
    }
    entries.append(&mut middle);
    entries.append(&mut late);
    entries.reverse();
    entries
}

impl<'a, O: Offer<'a>> MapAccess<'a> for Members<'a, O> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        let sent = self.rest.find(|member| member.is_offered()).map(Entry::Sent);
        let Some(entry) = sent.or_else(|| self.arranged.pop()) else { return Ok(None) };
        let name: &'a str = match entry {
            Entry::Sent(node) if node.probe.get() == Probe::Renamed => NO_FIELD,
            Entry::Sent(node) => &node.name,
            Entry::Extra((name, _)) => name,
        };
        self.current = entry;
        let reader = self.parent.reader;
        let key = seed.deserialize(Value::key(name, reader));
        self.is_field = reader.has_read_field.take();
        key.map(Some).map_err(|fault| match entry {
            Entry::Sent(node) => self.parent.place(Fault { place: None, ..fault }, node),
            Entry::Extra(_) => fault,
        })
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        self.parent.seeded(self.current, self.is_field, seed)
    }

    fn next_value<T: Deserialize<'a>>(&mut self) -> Result<T, Fault> {
        self.parent.typed(self.current, self.is_field)
    }

    fn next_entry<K: Deserialize<'a>, T: Deserialize<'a>>(
        &mut self,
    ) -> Result<Option<(K, T)>, Fault> {
        self.next_key()?.map(|key| Ok((key, self.next_value()?))).transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len() + self.arranged.len())
    }
}

/// The items of a list: first those that have no node of their own, and then the members.
pub(in crate::input) struct Items<'a, O> {
    parent: Parent<'a, O>,
    plain: std::vec::IntoIter<O>,
    members: std::vec::IntoIter<&'a Node<'a>>,
    taken: usize,
}

impl<'a, O: Offer<'a>> Items<'a, O> {
    pub(in crate::input) fn visit<V: serde::de::Visitor<'a>>(
        (node, offer, reader): (&'a Node<'a>, O, &'a Reader<'a>),
        plain: Vec<O>,
        members: Vec<&'a Node<'a>>,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        node.note(|asked| (asked.list, asked.unbuffered) = (true, !asked.anything));
        reader.spend(plain.len() / 2);
        let parent = Parent { offer, reader, is_buffered: node.asked.get().anything };
        let (plain, members) = (plain.into_iter(), members.into_iter());
        let mut items = Self { parent, plain, members, taken: 0 };
        let value = visitor.visit_seq(&mut items)?;
        match items.plain.len() + items.members.len() {
            0 => Ok(value),
            more => Err(serde::de::Error::invalid_length(
                items.taken + more,
                &&*format!("a tuple of size {}", items.taken),
            )),
        }
    }

    fn next_member(&mut self) -> Option<Entry<'a>> {
        self.members.next().inspect(|_| self.taken += 1).map(Entry::Sent)
    }
}

impl<'a, O: Offer<'a>> SeqAccess<'a> for Items<'a, O> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        if let Some(item) = self.plain.next() {
            self.taken += 1;
            return seed.deserialize(item).map(Some);
        }
        self.next_member().map(|entry| self.parent.seeded(entry, false, seed)).transpose()
    }

    fn next_element<T: Deserialize<'a>>(&mut self) -> Result<Option<T>, Fault> {
        if self.plain.len() > 0 {
            return self.next_element_seed(PhantomData);
        }
        self.next_member().map(|entry| self.parent.typed(entry, false)).transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.plain.len() + self.members.len())
    }
}
