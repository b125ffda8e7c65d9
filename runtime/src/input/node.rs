//! A query as a tree, in which `filter[status]` and `filter.status` are a member of `filter`.

use std::cell::Cell;

use super::{
    Fault, number,
    query::{MAX_PAIRS, Pair},
};
use crate::error::Builtin;

const MAX_DEPTH: usize = 16;

/// What a text stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Text,
    Flag,
    Number,
    /// A number that must be finite in 32 bits.
    F32,
    /// A number or a boolean, where the text reads as one.
    Scalar,
}

/// How a node is offered to a type. Text is the first guess, and each refusal corrects it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Reading {
    /// For a type that does not say what it wants.
    pub(super) kind: Kind,
    pub(super) is_list: bool,
    pub(super) splits_at_commas: bool,
    /// It is empty, and its type has no empty value.
    pub(super) is_left_out: bool,
    /// Only a type that ignores it accepts it.
    pub(super) is_unusable: bool,
}

/// What a type has asked of a node.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Asked {
    pub(super) kind: Kind,
    pub(super) list: bool,
    /// serde keeps the value, and learns its type later, as under `#[serde(flatten)]`.
    pub(super) anything: bool,
}

/// A name with all of its values and members.
#[derive(Debug, Default)]
pub(super) struct Node<'a> {
    pub(super) name: &'a str,
    /// The whole name down to here, as the request has it.
    pub(super) path: &'a str,
    pub(super) values: Vec<&'a str>,
    pub(super) members: Vec<Node<'a>>,
    pub(super) reading: Cell<Reading>,
    pub(super) asked: Cell<Asked>,
}

/// What a name with brackets or dots begins with.
#[inline]
pub(super) fn root(name: &str) -> Option<&str> {
    Some(&name[..name.find(['[', '.']).filter(|at| *at > 0)?])
}

/// As Python, HTML forms and people write a boolean.
#[inline]
pub(super) fn flag(text: &str) -> Option<bool> {
    let is_in = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    is_in(["true", "1", "on", "yes"])
        .then_some(true)
        .or(is_in(["false", "0", "off", "no"]).then_some(false))
}

impl<'a> Node<'a> {
    #[inline]
    pub(super) fn member(&mut self, name: &'a str, path: &'a str) -> &mut Self {
        let at = self.members.iter().rposition(|member| member.name == name).unwrap_or_else(|| {
            self.members.push(Self { name, path, ..Self::default() });
            self.members.len() - 1
        });
        &mut self.members[at]
    }

    /// Files the values of a name that has a [`root`] under its steps.
    #[inline]
    pub(super) fn nest(&mut self, flat: Self) -> Result<(), Fault> {
        let path = flat.path;
        let refuse = |why: &str| Fault::new(Builtin::InvalidInput, why).at(path);
        let first = root(path).unwrap_or(path);
        let (mut node, mut rest) = (self.member(first, first), &path[first.len()..]);
        for _ in 0..=MAX_DEPTH {
            if rest.is_empty() || rest == "[]" {
                node.correct(|reading| reading.is_list |= rest == "[]");
                node.values.extend(flat.values);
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
            (node, rest) = (node.member(name, &path[..path.len() - after.len()]), after);
        }
        Err(refuse(&format!("it is nested more than {MAX_DEPTH} levels deep")))
    }

    pub(super) fn correct(&self, change: impl FnOnce(&mut Reading)) {
        let mut reading = self.reading.get();
        change(&mut reading);
        self.reading.set(reading);
    }

    pub(super) fn note(&self, change: impl FnOnce(&mut Asked)) {
        let mut asked = self.asked.get();
        change(&mut asked);
        self.asked.set(asked);
    }

    #[inline]
    pub(super) fn is_blank(&self) -> bool {
        self.members.is_empty() && self.values.iter().all(|value| value.is_empty())
    }

    /// The members that a type is offered.
    #[inline]
    pub(super) fn offered(&self) -> impl Iterator<Item = &Self> {
        self.members.iter().filter(|member| !member.reading.get().is_left_out)
    }

    /// The values, as the items of a list.
    #[inline]
    pub(super) fn items(&self) -> Result<Vec<&'a str>, Fault> {
        if !self.reading.get().splits_at_commas {
            return Ok(self.values.clone());
        }
        let values = self.values.iter().filter(|value| !value.is_empty());
        let items: Vec<&str> =
            values.flat_map(|value| value.split(',')).take(MAX_PAIRS + 1).collect();
        if items.len() > MAX_PAIRS {
            return Err(Fault::new(
                Builtin::InvalidInput,
                format_args!("it has more than {MAX_PAIRS} items"),
            ));
        }
        Ok(items)
    }

    /// The members in the order of their indexes, if each has one.
    #[inline]
    pub(super) fn indexed(&self) -> Option<Vec<&Self>> {
        let index = |member: &Self| member.name.parse::<u64>().ok();
        self.members.iter().try_for_each(|member| index(member).map(drop))?;
        let mut members: Vec<&Self> = self.offered().collect();
        members.sort_by_key(|member| index(member));
        Some(members)
    }

    /// Every node below this one, each before its members.
    #[inline]
    pub(super) fn descendants<'n>(&'n self, found: &mut Vec<&'n Self>) {
        for member in &self.members {
            found.push(member);
            member.descendants(found);
        }
    }

    /// Adds what was read here, in the one spelling that all of its spellings have.
    #[inline]
    pub(super) fn meaning(&self, name: &str, pairs: &mut Vec<Pair>) {
        let (asked, items) = (self.asked.get(), self.items().unwrap_or_default());
        if items.is_empty() && self.members.is_empty() {
            pairs.push((name.to_owned(), String::new()));
        }
        pairs.extend(items.iter().map(|text| {
            (name.to_owned(), asked.kind.respell(text).unwrap_or_else(|| (*text).to_owned()))
        }));
        for member in self.offered() {
            if asked.list && member.members.is_empty() {
                member.meaning(name, pairs);
            } else {
                member.meaning(&format!("{name}[{}]", member.name), pairs);
            }
        }
    }

    /// Whether [`meaning`](Self::meaning) gives other pairs than were sent.
    #[inline]
    pub(super) fn is_respelled(&self) -> bool {
        let kind = self.asked.get().kind;
        self.reading.get() != Reading::default()
            || !self.members.is_empty()
            || self.values.iter().any(|text| kind.respell(text).is_some())
    }
}

impl Kind {
    /// The usual spelling of a value, if `text` is another.
    #[inline]
    fn respell(self, text: &str) -> Option<String> {
        let is_usual = matches!(text, "true" | "false")
            || !text.starts_with('0')
                && text.len() > 1
                && text.bytes().all(|byte| byte.is_ascii_digit());
        let usual = match self {
            _ if is_usual => return None,
            Self::Text => return None,
            Self::Flag => flag(text)?.to_string(),
            _ => number::whole(text)
                .map(|it| it.to_string())
                .or_else(|| Some(text.parse::<f64>().ok()?.to_string()))?,
        };
        (usual != text).then_some(usual)
    }
}
