//! One value of a query or a body, and how it is offered to its type.

use std::{borrow::Cow, cell::Cell, ops::Deref};

/// What a text stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::input) enum Kind {
    /// Text in a query. In JSON, the value as it is written.
    #[default]
    Text,
    Flag,
    Number,
    /// A number that must be finite in 32 bits.
    F32,
    /// A number or a boolean, where the text reads as one.
    Scalar,
}

/// How a node is offered to its type. The default is text, as it was sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::input) struct Reading {
    /// For a type that does not say what it wants.
    pub(in crate::input) kind: Kind,
    pub(in crate::input) is_list: bool,
    /// It looks like a list, but is one value that was repeated, or a map whose keys are numbers.
    pub(in crate::input) is_no_list: bool,
    pub(in crate::input) splits_at_commas: bool,
    /// It is empty, and its type has no empty value.
    pub(in crate::input) is_left_out: bool,
    /// It is left out of a type that would have succeeded with it. A cursor is still bound to it.
    pub(in crate::input) stays_bound: bool,
}

/// What a type has asked of a node.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::input) struct Asked {
    pub(in crate::input) kind: Kind,
    pub(in crate::input) list: bool,
    /// The type did not say what it wants. Usually serde buffers the value, as under `#[serde(flatten)]`.
    pub(in crate::input) anything: bool,
    /// As a plain struct or list, which reads each member as it comes.
    pub(in crate::input) unbuffered: bool,
    /// As an enum, which can decide how another node is read.
    pub(in crate::input) variant: bool,
    /// As the tag of an enum, which decides how the other members are read.
    pub(in crate::input) tag: bool,
    /// As a value of a known Rust type, which could be asked again without the rest of the input.
    pub(in crate::input) alone: bool,
}

/// How a node is changed for one pass, to see what the type then says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::input) enum Probe {
    #[default]
    None,
    Hidden,
    /// Its value is a [bait](super::Sample::Bait) with this number.
    Bait(u32),
    /// The same, and it comes before the other members.
    EarlyBait(u32),
    /// It is a list of one bait.
    BaitInList,
    /// It comes again after the other members. A struct that has such a field refuses that.
    Twice,
    /// It comes after the other members.
    Late,
    /// It has a name that no struct knows.
    Renamed,
    EmptyObject,
}

/// The texts of one name. Most names have one, which takes no allocation.
#[derive(Clone, Debug)]
pub(in crate::input) enum Texts<'a> {
    One([&'a str; 1]),
    Many(Vec<&'a str>),
}

impl<'a> Texts<'a> {
    #[inline]
    pub(in crate::input) fn push(&mut self, text: &'a str) {
        match self {
            Self::One([first]) => *self = Self::Many(vec![first, text]),
            Self::Many(texts) if texts.is_empty() => *self = Self::One([text]),
            Self::Many(texts) => texts.push(text),
        }
    }
}

impl Default for Texts<'_> {
    #[inline]
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

impl<'a> Deref for Texts<'a> {
    type Target = [&'a str];

    #[inline]
    fn deref(&self) -> &[&'a str] {
        match self {
            Self::One(text) => text,
            Self::Many(texts) => texts,
        }
    }
}

/// A name with all of its values and members. The items of a list are members whose names are numbers.
#[derive(Debug, Default)]
pub(in crate::input) struct Node<'a> {
    pub(in crate::input) name: Cow<'a, str>,
    /// In a query, the whole name down to here. In a body, the whole value.
    pub(in crate::input) source: &'a str,
    pub(in crate::input) values: Texts<'a>,
    pub(in crate::input) members: Vec<Node<'a>>,
    /// For a whole number in a body that is written as a float, a float next to it that no other node
    /// has. A refusal shows the float, and so tells which node it is about.
    pub(in crate::input) float: Option<f64>,
    /// Whether a name of it ends in `[]`, which makes it a list.
    pub(in crate::input) has_brackets: bool,
    pub(in crate::input) reading: Cell<Reading>,
    pub(in crate::input) asked: Cell<Asked>,
    pub(in crate::input) probe: Cell<Probe>,
    /// Its type has accepted it, and has dropped nothing of it.
    pub(in crate::input) is_settled: Cell<bool>,
}

impl<'a> Node<'a> {
    #[inline]
    pub(in crate::input) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    #[inline]
    pub(in crate::input) fn as_sent(&self) -> Reading {
        Reading { is_list: self.has_brackets, ..Reading::default() }
    }

    /// Undoes all that was found for this node and its members.
    #[inline]
    pub(in crate::input) fn forget(&self) {
        self.reading.set(self.as_sent());
        self.asked.take();
        self.is_settled.set(false);
        self.members.iter().for_each(Self::forget);
    }

    pub(in crate::input) fn note(&self, change: impl FnOnce(&mut Asked)) {
        let mut asked = self.asked.get();
        change(&mut asked);
        self.asked.set(asked);
    }

    #[inline]
    pub(in crate::input) fn is_blank(&self) -> bool {
        self.members.is_empty() && self.values.iter().all(|value| value.is_empty())
    }

    /// Whether a split at commas would give other items.
    #[inline]
    pub(in crate::input) fn can_split(&self) -> bool {
        self.values.iter().any(|value| value.is_empty() || value.contains(','))
    }

    #[inline]
    pub(in crate::input) fn index(&self) -> Option<u64> {
        self.name.parse().ok()
    }

    /// Whether its members, if it has any, are the items of a list.
    #[inline]
    pub(in crate::input) fn is_indexed(&self) -> bool {
        self.members.iter().all(|member| member.index().is_some())
    }

    #[inline]
    pub(in crate::input) fn is_offered(&self) -> bool {
        match self.probe.get() {
            Probe::Hidden => false,
            Probe::EarlyBait(_) => true,
            _ => !self.reading.get().is_left_out,
        }
    }

    /// The members that a type is offered.
    #[inline]
    pub(in crate::input) fn offered(&self) -> impl Iterator<Item = &Self> {
        self.members.iter().filter(|member| member.is_offered())
    }

    /// Whether serde may have buffered this member of `self`, to find its type later.
    #[inline]
    pub(in crate::input) fn buffers(&self, member: &Self) -> bool {
        let (own, its) = (self.asked.get(), member.asked.get());
        let may_hold_buffers = !its.alone && !member.members.is_empty();
        own.anything || may_hold_buffers || its.anything && !(own.unbuffered && its.alone)
    }
}
