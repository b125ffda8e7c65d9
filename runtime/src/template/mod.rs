//! JSON with slots: the shape of an error or a page, as data. One renderer writes every shape, and the
//! schema, the TypeScript types and the Markdown page are read from the same tree.

mod outline;
mod render;
pub(crate) mod schema;
pub(crate) mod typescript;

pub(crate) use self::{
    outline::Outline,
    render::{Values, shadows},
};
use crate::json::Key;

/// One value of a template, whose slots are `S`.
#[derive(Debug)]
pub enum Node<S: 'static> {
    /// This JSON text.
    Constant(&'static str),
    /// One fact.
    Slot(S),
    /// A string of these parts. It is unset if one of them is.
    Text(&'static [Self]),
    /// The first of these that is set.
    Or(&'static [Self]),
    /// An object.
    Object(&'static [Member<S>]),
    /// The details, as members of the object that this is in.
    Spread,
    /// An array of exactly these.
    Array(&'static [Self]),
    /// An array of this for each error. As a member with the number 2, it is left out for one error.
    Each(&'static Self, usize),
}

/// One member of an object.
#[derive(Debug)]
pub struct Member<S: 'static> {
    pub(crate) name: &'static str,
    key: Key,
    /// Whether it is left out, in place of being null.
    pub(crate) is_optional: bool,
    pub(crate) value: Node<S>,
}

impl<S> Member<S> {
    /// `key` is `,"name":`, escaped.
    pub const fn new(
        name: &'static str,
        key: &'static str,
        is_optional: bool,
        value: Node<S>,
    ) -> Self {
        Self { name, key: Key::new(key), is_optional, value }
    }
}

/// What the exports need to know of a slot.
pub(crate) trait Describe: Copy + PartialEq {
    fn can_be_unset(self) -> bool;
    fn meaning(self) -> &'static str;
}

#[allow(private_bounds)]
impl<S: Describe> Node<S> {
    /// The values directly inside this one.
    pub(crate) fn parts(&self) -> impl Iterator<Item = &Self> {
        let (nodes, members): (&[Self], &[Member<S>]) = match self {
            Self::Text(nodes) | Self::Or(nodes) | Self::Array(nodes) => (nodes, &[]),
            Self::Each(item, _) => (std::slice::from_ref(*item), &[]),
            Self::Object(members) => (&[], members),
            Self::Constant(_) | Self::Slot(_) | Self::Spread => (&[], &[]),
        };
        nodes.iter().chain(members.iter().map(|member| &member.value))
    }

    /// Whether this slot is a value of its own anywhere, and not only a part of a text.
    #[cfg(feature = "client")]
    pub(crate) fn has(&self, slot: S) -> bool {
        match self {
            Self::Slot(own) => *own == slot,
            Self::Text([only]) => only.has(slot),
            Self::Text(_) => false,
            _ => self.parts().any(|part| part.has(slot)),
        }
    }

    /// Whether it is this slot, or begins with it as in `next or ""`.
    pub(crate) fn is(&self, slot: S) -> bool {
        match self {
            Self::Slot(own) => *own == slot,
            Self::Or([first, ..]) => first.is(slot),
            _ => false,
        }
    }

    /// Whether this slot is anywhere in it.
    pub(crate) fn mentions(&self, slot: S) -> bool {
        self.has_slot(&|own| own == slot)
    }

    /// Whether such a slot is anywhere in it.
    pub(crate) fn has_slot(&self, is_it: &dyn Fn(S) -> bool) -> bool {
        matches!(self, Self::Slot(own) if is_it(*own))
            || self.parts().any(|part| part.has_slot(is_it))
    }

    /// The names of the members that lead to this slot.
    pub(crate) fn path_to(&self, slot: S) -> Option<Vec<&'static str>> {
        if self.is(slot) {
            return Some(Vec::new());
        }
        self.members()
            .find_map(|member| Some([vec![member.name], member.value.path_to(slot)?].concat()))
    }

    /// Whether the object that has this slot has another member of this name.
    pub(crate) fn has_beside(&self, slot: S, name: &str) -> bool {
        let is_rival = |member: &Member<S>| member.name == name && !member.value.is(slot);
        self.members().any(|member| member.value.is(slot)) && self.members().any(is_rival)
            || self.parts().any(|part| part.has_beside(slot, name))
    }

    fn is_constant(&self) -> bool {
        !matches!(self, Self::Slot(_) | Self::Spread) && self.parts().all(Self::is_constant)
    }

    pub(crate) fn can_be_unset(&self) -> bool {
        match self {
            Self::Slot(slot) => slot.can_be_unset(),
            Self::Spread | Self::Each(_, 2..) => true,
            Self::Text(_) => self.parts().any(Self::can_be_unset),
            Self::Or(_) => self.parts().all(Self::can_be_unset),
            _ => {
                !self.is_constant()
                    && self.parts().all(|part| part.is_constant() || part.can_be_unset())
            }
        }
    }

    /// Whether it is written as null where it is unset. An object or an array is still written.
    fn can_be_null(&self) -> bool {
        match self {
            Self::Or(nodes) => self.can_be_unset() && nodes.last().is_some_and(Self::can_be_null),
            Self::Slot(_) | Self::Text(_) => self.can_be_unset(),
            _ => false,
        }
    }

    /// What it holds, in a sentence. A constant, an object and a text have none.
    pub(crate) fn meaning(&self) -> Option<&'static str> {
        match self {
            Self::Slot(slot) => Some(slot.meaning()),
            Self::Or([first, ..]) | Self::Text([first]) => first.meaning(),
            Self::Each(_, 2..) => Some("All errors, if there are several."),
            _ => None,
        }
    }

    /// The members, if it is an object. A spread is none.
    pub(crate) fn members(&self) -> impl Iterator<Item = &'static Member<S>> + use<S> {
        let members = if let Self::Object(members) = self { *members } else { &[] };
        members.iter().filter(|member| !matches!(member.value, Self::Spread))
    }

    /// The first object that also holds the details, outside any array.
    #[inline]
    pub(crate) fn open_object(&self) -> Option<&Self> {
        Some(self)
            .filter(|node| node.is_open())
            .or_else(|| self.members().find_map(|member| member.value.open_object()))
    }

    /// Whether it is an object that also holds the details.
    pub(crate) fn is_open(&self) -> bool {
        matches!(self, Self::Object(_)) && self.parts().any(|part| matches!(part, Self::Spread))
    }
}

#[allow(private_bounds)]
impl<S: Describe> Member<S> {
    pub(crate) fn can_be_absent(&self) -> bool {
        self.is_optional && self.value.can_be_unset()
    }
}
