//! Writes a template as JSON text.

use super::{Member, Node, Outline};
use crate::json::write_str;

/// What fills the slots of a template.
pub trait Values<S: 'static>: Sized {
    /// Appends the JSON of a slot. Returns false, and appends nothing, if it is unset.
    fn write(&self, slot: S, out: &mut Vec<u8>) -> bool;

    /// Whether a slot is seen at a glance to be unset. That spares writing its member's name.
    fn lacks(&self, _: S) -> bool {
        false
    }

    /// Each detail's name and JSON text.
    fn details(&self) -> impl Iterator<Item = (&str, &[u8])> {
        std::iter::empty()
    }

    /// The values of each error of a list.
    fn each(&self) -> impl Iterator<Item = Self> {
        std::iter::empty()
    }

    /// The name that a member has this time, if that is not the template's.
    fn rename(&self, _: &Member<S>) -> Option<&str> {
        None
    }
}

/// What the slots in a value were, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slots {
    None,
    AllUnset,
    SomeSet,
}

impl<S: Copy> Node<S> {
    #[inline]
    pub(crate) fn render(&self, values: &impl Values<S>, out: &mut Vec<u8>) {
        self.write(values, false, out);
    }

    /// `is_optional` says that the caller takes back whatever is unset, so that need not be whole.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn write(
        &self,
        values: &impl Values<S>,
        is_optional: bool,
        out: &mut Vec<u8>,
    ) -> Slots {
        match self {
            Self::Slot(slot) if values.write(*slot, out) => Slots::SomeSet,
            Self::Slot(_) => unset(is_optional, out),
            Self::Object(members) => object(members, values, out),
            _ => self.write_other(values, is_optional, out),
        }
    }

    fn write_other(&self, values: &impl Values<S>, is_optional: bool, out: &mut Vec<u8>) -> Slots {
        let (start, mut slots) = (out.len(), Slots::None);
        match self {
            Self::Constant(json) => out.extend_from_slice(json.as_bytes()),
            Self::Text(parts) => return text(parts, values, is_optional, out),
            Self::Or(choices) => {
                for choice in *choices {
                    out.truncate(start);
                    if choice.write(values, is_optional, out) != Slots::AllUnset {
                        return Slots::SomeSet;
                    }
                }
                return Slots::AllUnset;
            }
            Self::Array(items) => {
                for item in *items {
                    out.push(b',');
                    slots = slots.max(item.write(values, false, out));
                }
                enclose(b"[]", start, out);
            }
            Self::Each(item, _) => {
                for one in values.each() {
                    let before = out.len();
                    out.push(b',');
                    let own = item.write(&one, is_optional, out);
                    if is_optional && own == Slots::AllUnset {
                        out.truncate(before);
                    }
                    slots = slots.max(own);
                }
                enclose(b"[]", start, out);
            }
            // The first two are written by `write`, and the last by its object.
            Self::Slot(_) | Self::Object(_) | Self::Spread => {}
        }
        slots
    }
}

#[inline]
fn unset(is_optional: bool, out: &mut Vec<u8>) -> Slots {
    if !is_optional {
        out.extend_from_slice(b"null");
    }
    Slots::AllUnset
}

/// Puts brackets around what follows `start`: items, each after a comma.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn enclose([open, close]: &[u8; 2], start: usize, out: &mut Vec<u8>) {
    match out.get_mut(start) {
        Some(first_comma) => *first_comma = *open,
        None => out.push(*open),
    }
    out.push(*close);
}

/// An object with no outline. Its members lead back here, so this is where inlining ends.
fn object<S: Copy>(members: &[Member<S>], values: &impl Values<S>, out: &mut Vec<u8>) -> Slots {
    <()>::object(members, values, out)
}

/// Writes a comma and one of an object's `members`, unless it is left out. `O` is its outline.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn member<O: Outline, S: Copy>(
    member: &Member<S>,
    members: &[Member<S>],
    values: &impl Values<S>,
    out: &mut Vec<u8>,
) -> Slots {
    let before = out.len();
    let own = match member.value {
        Node::Spread => spread(members, values, out),
        Node::Slot(slot) if member.is_optional && values.lacks(slot) => Slots::AllUnset,
        Node::Each(_, 2) if values.each().nth(1).is_none() => Slots::AllUnset,
        _ => {
            match values.rename(member) {
                Some(name) => write_name(name, out),
                None => member.key.write(out),
            }
            O::value(&member.value, values, member.is_optional, out)
        }
    };
    if own == Slots::AllUnset && member.is_optional {
        out.truncate(before);
    }
    own
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn write_name(name: &str, out: &mut Vec<u8>) {
    out.push(b',');
    write_str(out, name);
    out.push(b':');
}

/// Whether two names differ only in the `_` at their ends.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn shadows(name: &str, other: &str) -> bool {
    let first = |name: &str| name.bytes().next().unwrap_or(b'_');
    first(name) == first(other) && has_one_stem(name, other)
}

#[inline(never)]
fn has_one_stem(name: &str, other: &str) -> bool {
    name.trim_end_matches('_') == other.trim_end_matches('_')
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn spread<S: Copy>(members: &[Member<S>], values: &impl Values<S>, out: &mut Vec<u8>) -> Slots {
    let mut slots = Slots::AllUnset;
    for (name, value) in values.details() {
        let mut has_rival = false;
        // As a plain loop over constant members, this becomes a few tests of the first byte.
        for member in members {
            has_rival |= is_rival(member, name);
        }
        if has_rival {
            let free = free_name(name, members, values, out);
            write_name(&free, out);
        } else {
            write_name(name, out);
        }
        out.extend_from_slice(value);
        slots = Slots::SomeSet;
    }
    slots
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn is_rival<S>(member: &Member<S>, detail: &str) -> bool {
    shadows(detail, member.name) && !matches!(member.value, Node::Spread)
}

/// A detail whose name the object has gains `_`, and so does one whose name it would then have. No
/// member repeats, and a decoder can undo it.
#[cold]
fn free_name<S: Copy>(
    name: &str,
    members: &[Member<S>],
    values: &impl Values<S>,
    out: &mut Vec<u8>,
) -> String {
    let end = out.len();
    let is_sent = |member: &&Member<S>| match member.value {
        Node::Each(_, 2) => values.each().nth(1).is_some(),
        _ => !member.is_optional || member.value.write(values, true, out) != Slots::AllUnset,
    };
    let mut taken: Vec<usize> = Vec::new();
    for member in members.iter().filter(|member| is_rival(member, name)).filter(is_sent) {
        taken.insert(taken.partition_point(|len| *len < member.name.len()), member.name.len());
    }
    out.truncate(end);
    taken
        .into_iter()
        .fold(name.to_owned(), |name, len| if len <= name.len() { name + "_" } else { name })
}

/// Each part is written as JSON, and then loses its quotes or is escaped. So text stays text.
fn text<S: Copy>(
    parts: &[Node<S>],
    values: &impl Values<S>,
    is_optional: bool,
    out: &mut Vec<u8>,
) -> Slots {
    let start = out.len();
    out.push(b'"');
    for part in parts {
        let before = out.len();
        if part.write(values, true, out) == Slots::AllUnset {
            out.truncate(start);
            return unset(is_optional, out);
        }
        if out[before] != b'"' {
            let json = out.split_off(before);
            write_str(out, &String::from_utf8_lossy(&json));
        }
        out.pop();
        out.remove(before);
    }
    out.push(b'"');
    Slots::SomeSet
}
