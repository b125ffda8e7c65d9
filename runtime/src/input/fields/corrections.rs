//! Finds how a type wants its query. A type cannot be asked: it can only be offered values.
//!
//! So each name is first offered as it was sent, and as text. Whatever reads that way keeps its meaning.
//! Each refusal then corrects the reading of one parameter.

use serde::de::DeserializeOwned;

use super::Fields;
use crate::{
    error::Builtin,
    input::{
        Fault,
        fault::Wanted,
        node::{Kind, Node, Reading, root},
    },
};

const MAX_CORRECTIONS: usize = 256;
/// How many reads one query can spend on finding out which parameter a fault is about.
const MAX_SEARCHES: usize = 512;
/// No query has this name, since none has a NUL.
const NO_FIELD: &str = "\0";

impl<'a> Fields<'a> {
    pub(crate) fn read<T: DeserializeOwned>(&mut self) -> Result<T, Fault> {
        let mut searches = MAX_SEARCHES;
        for _ in 0..MAX_CORRECTIONS {
            let mut fault = match T::deserialize(&*self) {
                Ok(_) if self.nest::<T>(None)? => continue,
                Ok(value) => return Ok(value),
                Err(fault) => fault,
            };
            if let Some(node) = self.culprit::<T>(&fault, &mut searches) {
                if correct(node, &fault) {
                    continue;
                }
                fault = Fault { place: Some(node.path.to_owned()), ..fault };
                if node.values.iter().any(|value| has_lost_a_plus(value)) {
                    fault.advice = "A `+` in a query stands for a space: send it as `%2B`.";
                }
            }
            if !self.nest::<T>(fault.place.as_deref())? {
                self.explains = true;
                let explained = T::deserialize(&*self).err().map(|again| again.reason);
                self.explains = false;
                return Err(Fault { reason: explained.unwrap_or(fault.reason), ..fault });
            }
        }
        Err(Fault::new(
            Builtin::InvalidInput,
            format_args!("more than {MAX_CORRECTIONS} of its parameters are empty or not text"),
        ))
    }

    /// The node that a fault is about. Where serde has kept values for later, the fault has no place
    /// of its own, and the node is the one without which the fault is gone.
    fn culprit<T: DeserializeOwned>(
        &self,
        fault: &Fault,
        searches: &mut usize,
    ) -> Option<&Node<'a>> {
        if matches!(fault.kind, Builtin::MissingField | Builtin::UnknownField) {
            return None;
        }
        let mut nodes: Vec<&Node<'a>> = Vec::new();
        self.top.descendants(&mut nodes);
        let holds = |node: &&Node<'_>| {
            let starts_in = |value: &&str| {
                fault.rejected.is_some_and(|(address, _)| {
                    address.wrapping_sub(value.as_ptr().addr()) <= value.len()
                })
            };
            node.values.iter().any(starts_in)
        };
        let placed = nodes.iter().copied().find(|node| Some(node.path) == fault.place.as_deref());
        if let Some(node) =
            nodes.iter().copied().find(holds).or(placed.filter(|it| it.members.is_empty()))
        {
            return Some(node);
        }
        let mut required: Option<&Node<'a>> = None;
        // Members come before what holds them.
        for node in nodes.into_iter().rev().filter(|node| node.asked.get().anything) {
            let Some(left) = searches.checked_sub(1) else { break };
            *searches = left;
            let reading = node.reading.replace(Reading { is_left_out: true, ..node.reading.get() });
            let without = T::deserialize(self).err();
            node.reading.set(reading);
            match without {
                Some(other) if other.reason == fault.reason => {
                    required = required
                        .or(Some(node).filter(|node| node.is_blank() && !reading.is_left_out))
                }
                Some(other) if other.kind == Builtin::MissingField => required = Some(node),
                _ => return Some(node),
            }
        }
        required.or(placed)
    }

    /// Takes apart each name, such as `ids[]`, that is no field of `T` and begins with one. Returns
    /// whether there was any. `refused` is tried by itself, as a strict type stops at the first unknown.
    fn nest<T: DeserializeOwned>(&mut self, refused: Option<&str>) -> Result<bool, Fault> {
        let names = self.top.members.iter().map(|member| member.name);
        let mut roots: Vec<&'a str> = names.filter_map(root).collect();
        if roots.is_empty() {
            return Ok(false);
        }
        roots.sort_unstable();
        roots.dedup();
        let mut fields: Vec<&'a str> = Vec::new();
        let alone = roots.iter().find(|name| Some(**name) == refused.and_then(root));
        self.find_fields::<T>(alone.copied().as_slice(), &mut fields);
        self.find_fields::<T>(&roots, &mut fields);

        let is_inside = |name: &str| root(name).is_some_and(|root| fields.contains(&root));
        let inside: Vec<&'a str> =
            self.top.members.iter().map(|it| it.name).filter(|name| is_inside(name)).collect();
        let mut literal: Vec<&'a str> = Vec::new();
        self.find_fields::<T>(&inside, &mut literal);
        let moves =
            |member: &mut Node<'_>| is_inside(member.name) && !literal.contains(&member.name);
        let moved: Vec<Node<'a>> = self.top.members.extract_if(.., moves).collect();
        let has_moved = !moved.is_empty();
        self.is_nested |= has_moved;
        moved.into_iter().try_for_each(|flat| self.top.nest(flat)).map(|()| has_moved)
    }

    /// Adds those of `names` that `T` treats otherwise than a name that it cannot know.
    fn find_fields<T: DeserializeOwned>(&mut self, names: &[&'a str], found: &mut Vec<&'a str>) {
        if names.is_empty() {
            return;
        }
        let objection = self.objection::<T>(names);
        let is_unknown = objection.as_ref().is_some_and(|reason| reason.is_empty());
        // A strict type says nothing of the names after an unknown one. It has few fields, so those
        // that matter are among the first.
        if objection == self.objection::<T>(&[NO_FIELD])
            && !(is_unknown && (2..=32).contains(&names.len()))
        {
            return;
        }
        match names.split_at(names.len() / 2) {
            ([], _) => found.extend(names),
            (left, right) => {
                [left, right].into_iter().for_each(|half| self.find_fields::<T>(half, found))
            }
        }
    }

    /// Why `T` fails when these names come first, with a value that no type accepts. The reason for
    /// an unknown name is empty.
    fn objection<T: DeserializeOwned>(&mut self, names: &[&'a str]) -> Option<String> {
        let reading = Reading { is_unusable: true, ..Reading::default() };
        let probe =
            |name: &&'a str| Node { name, path: name, reading: reading.into(), ..Node::default() };
        self.top.members.splice(..0, names.iter().map(probe));
        let fault = T::deserialize(&*self).err();
        self.top.members.drain(..names.len());
        fault.map(|fault| {
            if fault.reason.starts_with("unknown field") { String::new() } else { fault.reason }
        })
    }
}

/// Moves to the next reading of a node that was refused. Returns whether there is one.
#[inline]
fn correct(node: &Node<'_>, fault: &Fault) -> bool {
    let (asked, before) = (node.asked.get(), node.reading.get());
    let wanted = fault.rejected.and_then(|(_, wanted)| wanted);
    node.correct(|reading| match wanted {
        _ if node.values.is_empty() => {}
        Some(Wanted::List) if asked.anything && !reading.is_list => reading.is_list = true,
        _ if node.is_blank() && !asked.list => reading.is_left_out = true,
        _ if asked.list
            && !reading.splits_at_commas
            && node.values.iter().any(|it| it.is_empty() || it.contains(',')) =>
        {
            reading.splits_at_commas = true;
        }
        _ if !asked.anything || reading.kind != Kind::Text => {}
        Some(Wanted::Value(kind)) => reading.kind = kind,
        // An untagged enum does not say what it would take.
        _ if fault.reason.starts_with("data did not match") => reading.kind = Kind::Scalar,
        _ => {}
    });
    node.reading.get() != before
}

/// Whether it looks like `12:00:00+02:00` or `+4930…`, sent without an escape.
#[inline]
fn has_lost_a_plus(text: &str) -> bool {
    text.rsplit_once(' ').is_some_and(|(before, after)| {
        after.starts_with(|first: char| first.is_ascii_digit())
            && (before.is_empty() || before.contains(':'))
    })
}
