//! Takes names apart, so that `filter[status]` and `filter.status` are a member of `filter`.

use std::collections::{HashMap, HashSet};

use serde::de::DeserializeOwned;

use super::Query;
use crate::{
    error::Builtin,
    input::{Fault, tree::Node},
};

const MAX_DEPTH: usize = 16;
/// Up to this many members are searched one by one.
const MAX_UNINDEXED: usize = 12;

/// What a name with brackets or dots begins with.
#[inline]
pub(in crate::input) fn root(name: &str) -> Option<&str> {
    Some(&name[..name.bytes().position(|byte| matches!(byte, b'[' | b'.')).filter(|at| *at > 0)?])
}

/// The fields of a type, among the names that have a [`root`] and those roots.
#[derive(Debug)]
pub(super) struct Plan {
    fields: Vec<String>,
    /// Whether the type can have more of them.
    pub(super) is_partial: bool,
}

impl<'a, Text: AsRef<str>> Query<'a, Text> {
    /// `None` if no name could be taken apart.
    pub(super) fn plan<T: DeserializeOwned>(&self) -> Option<Plan> {
        let (roots, absent) = roots(&self.top)?;
        let is_asked_about =
            |member: &Node<'_>| root(&member.name).is_some() || roots.contains(&*member.name);
        self.with_fields::<T, _>(&is_asked_about, &absent, |found| {
            let is_partial = found.is_partial && !found.has_rest;
            Some(Plan { fields: found.names().map(str::to_owned).collect(), is_partial })
        })
    }

    /// Takes apart each name that is no field and begins with one. Returns whether there was any.
    pub(super) fn nest(&mut self, plan: &Plan) -> Result<bool, Fault> {
        let has_moved = nest(&mut self.top, plan)?;
        self.is_nested |= has_moved;
        Ok(has_moved)
    }
}

/// The roots of all names, and those of them that are no name themselves.
#[inline]
fn roots<'n>(top: &'n Node<'_>) -> Option<(HashSet<&'n str>, Vec<&'n str>)> {
    let mut absent: Vec<&str> =
        top.members.iter().filter_map(|member| root(&member.name)).collect();
    if absent.is_empty() {
        return None;
    }
    absent.dedup();
    let mut roots: HashSet<&str> = HashSet::with_capacity(absent.len());
    absent.retain(|name| roots.insert(name));
    let names = top.members.iter().map(|member| &*member.name);
    let sent: HashSet<&str> =
        names.filter(|name| root(name).is_none() && roots.contains(name)).collect();
    absent.retain(|name| !sent.contains(name));
    Some((roots, absent))
}

#[inline]
fn nest(top: &mut Node<'_>, plan: &Plan) -> Result<bool, Fault> {
    let is_field = |name: &str| plan.fields.iter().any(|field| field == name);
    let moves =
        |member: &mut Node<'_>| root(&member.name).is_some_and(is_field) && !is_field(&member.name);
    let moved: Vec<Node<'_>> = top.members.extract_if(.., moves).collect();
    if !moved.is_empty() {
        top.forget();
    }
    let (has_moved, mut index) = (!moved.is_empty(), Index::default());
    moved.into_iter().try_for_each(|flat| index.file(top, flat)).map(|()| has_moved)
}

/// The address and the length of a node's source. Unlike the node's own address, they stay as it moves.
type NodeKey = (usize, usize);

/// Finds a member by its name, in a time that does not depend on how many there are.
#[derive(Debug, Default)]
pub(super) struct Index<'a> {
    /// For each node with many members, the place of each name among them.
    places: Vec<(NodeKey, HashMap<&'a str, usize>)>,
}

impl<'a> Index<'a> {
    /// The member of this name, which is added if there is none.
    #[inline]
    pub(super) fn member<'n>(
        &mut self,
        node: &'n mut Node<'a>,
        name: &'a str,
        source: &'a str,
    ) -> &'n mut Node<'a> {
        let count = node.members.len();
        let at = if count <= MAX_UNINDEXED {
            node.members.iter().rposition(|member| member.name == name).unwrap_or(count)
        } else {
            *self.places_in(node).entry(name).or_insert(count)
        };
        if at == count {
            // Most nodes inside a name have one member, and a `Vec` would make room for four.
            node.members.reserve_exact(usize::from(count == 0));
            node.members.push(Node { name: name.into(), source, ..Node::default() });
        }
        &mut node.members[at]
    }

    #[inline]
    fn places_in(&mut self, node: &Node<'a>) -> &mut HashMap<&'a str, usize> {
        let key = (node.source.as_ptr().addr(), node.source.len());
        // The limit on parameters leaves room for few nodes with that many members.
        let at = self.places.iter().rposition(|(of, _)| *of == key).unwrap_or_else(|| {
            let mut places: HashMap<&str, usize> = HashMap::with_capacity(node.members.capacity());
            for (at, member) in node.members.iter().enumerate() {
                if let std::borrow::Cow::Borrowed(name) = member.name {
                    places.insert(name, at);
                }
            }
            self.places.push((key, places));
            self.places.len() - 1
        });
        &mut self.places[at].1
    }

    /// Files the values of a name that has a [`root`] under its steps.
    #[inline]
    fn file(&mut self, top: &mut Node<'a>, flat: Node<'a>) -> Result<(), Fault> {
        let path = flat.source;
        let refuse = |why: &str| Fault::new(Builtin::InvalidInput, why).at(path);
        let first = root(path).unwrap_or(path);
        let (mut node, mut rest) = (self.member(top, first, first), &path[first.len()..]);
        for _ in 0..=MAX_DEPTH {
            if rest.is_empty() || rest == "[]" {
                node.has_brackets |= rest == "[]";
                node.reading.set(node.as_sent());
                flat.values.iter().for_each(|value| node.values.push(value));
                return Ok(());
            }
            let step = match rest.strip_prefix('.') {
                Some(after) => Some(after.split_at(after.find(['[', '.']).unwrap_or(after.len()))),
                None => rest.strip_prefix('[').and_then(|after| after.split_once(']')),
            };
            let (name, after) = step.ok_or_else(|| refuse("its brackets do not match"))?;
            if name.is_empty() {
                return Err(refuse("give each item its index, as in `items[0][name]`"));
            }
            (node, rest) = (self.member(node, name, &path[..path.len() - after.len()]), after);
        }
        Err(refuse(&format!("it is nested more than {MAX_DEPTH} levels deep")))
    }
}
