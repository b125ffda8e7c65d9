//! One list's line in a lock file, and which changes to it a client can notice.

use std::{collections::BTreeSet, fmt};

use super::difference::{
    Note,
    Severity::{self, Breaking, Safe},
};
use crate::{
    input::clip,
    page::{
        PageStyle,
        cursor::key_type,
        list::List,
        request::spec::{Order, SortField},
        response::slot::PageSlot,
    },
    text::{escaped, unescaped},
};

const BACKWARD: &str = "+backward";
const READS_TOKENS: &str = "+reads-tokens";
const WRITES_TOKENS: &str = "+writes-tokens";
const REVERSIBLE: &str = "+reversible";
/// The fields of an `opaque` list's sort.
const OPAQUE: &str = "opaque";

/// What one list is promised to be.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct ListPromise {
    /// The member that holds the items. A page that is a bare array has none.
    items: Option<String>,
    default_limit: usize,
    max_limit: usize,
    max_offset: Option<usize>,
    is_backward: bool,
    reads_tokens: bool,
    writes_tokens: bool,
    ignored: BTreeSet<String>,
    /// The default comes first.
    sorts: Vec<SortPromise>,
}

/// A cursor is bound to its sort's fields and directions, and holds a key of this type.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct SortPromise {
    /// A list that has only one sort gives it no name.
    name: Option<String>,
    /// As in `created_at:desc,id:desc`.
    fields: String,
    key: String,
    is_reversible: bool,
}

impl ListPromise {
    #[inline]
    pub(super) fn of(list: &List, style: &PageStyle) -> Self {
        let spec = list.spec;
        let mut keys = (list.key_types)().into_iter();
        let mut sort = |name: Option<&str>, fields: &[SortField], is_reversible: bool| {
            let spelled =
                fields.iter().map(|it| format!("{}:{}", escaped(it.field), it.direction()));
            let spelled: Vec<String> = spelled.collect();
            SortPromise {
                name: name.map(str::to_owned),
                fields: if fields.is_empty() { OPAQUE.to_owned() } else { spelled.join(",") },
                key: keys.next().unwrap_or_else(|| key_type::UNKNOWN.to_owned()),
                is_reversible,
            }
        };
        let of_style = style.body().path_to(PageSlot::Items).and_then(|path| path.last().copied());
        Self {
            items: of_style.map(|name| spec.items.unwrap_or(name).to_owned()),
            default_limit: spec.default_limit,
            max_limit: spec.max_limit,
            max_offset: spec.max_offset,
            is_backward: spec.backward,
            reads_tokens: list.reads_tokens,
            writes_tokens: list.writes_tokens,
            ignored: spec.ignore.iter().map(|name| (*name).to_owned()).collect(),
            sorts: match spec.order {
                Order::Fixed(fields) => vec![sort(None, fields, false)],
                Order::Chosen(all) => all
                    .iter()
                    .map(|it| sort(Some(it.name), it.fields, it.reversed.is_some()))
                    .collect(),
                Order::Opaque => vec![sort(None, &[], false)],
            },
        }
    }

    /// The names that a client can choose from, the default first.
    #[inline]
    pub(super) fn sort_names(&self) -> Vec<String> {
        let names = |sort: &SortPromise| {
            let reversed = sort.name.as_ref().filter(|_| sort.is_reversible);
            [sort.name.clone(), reversed.map(|name| format!("-{name}"))]
        };
        self.sorts.iter().flat_map(names).flatten().collect()
    }

    #[inline]
    pub(super) fn parse(words: &[&str]) -> Result<Self, String> {
        let mut list = Self::default();
        for word in words {
            list.add_word(word).ok_or_else(|| format!("`{}` is no part of a list", clip(word)))?;
        }
        let has_keys = !list.sorts.is_empty() && list.sorts.iter().all(|sort| !sort.key.is_empty());
        if has_keys && list.default_limit > 0 && list.max_limit > 0 {
            return Ok(list);
        }
        Err("a list needs `default-limit`, `max-limit`, and a `key` after each `sort`".to_owned())
    }

    #[inline]
    fn add_word(&mut self, word: &str) -> Option<()> {
        let (key, value) = word.split_once('=').unwrap_or((word, ""));
        let (part, name) = match key.split_once('.') {
            Some((part, name)) => (part, Some(unescaped(name))),
            None => (key, None),
        };
        match (part, &name) {
            (BACKWARD, None) => self.is_backward = true,
            (READS_TOKENS, None) => self.reads_tokens = true,
            (WRITES_TOKENS, None) => self.writes_tokens = true,
            ("items", None) => self.items = Some(unescaped(value)),
            ("ignore", None) => _ = self.ignored.insert(unescaped(value)),
            ("default-limit", None) => self.default_limit = value.parse().ok()?,
            ("max-limit", None) => self.max_limit = value.parse().ok()?,
            ("max-offset", None) => self.max_offset = Some(value.parse().ok()?),
            (REVERSIBLE, Some(_)) => {
                self.sorts.last_mut().filter(|sort| sort.name == name)?.is_reversible = true;
            }
            ("sort", _) if !value.is_empty() => {
                self.sorts.push(SortPromise {
                    name,
                    fields: value.to_owned(),
                    ..SortPromise::default()
                });
            }
            ("key", _) => {
                value.clone_into(&mut self.sorts.last_mut().filter(|sort| sort.name == name)?.key);
            }
            _ => return None,
        }
        Some(())
    }

    #[inline]
    pub(super) fn compare(&self, now: &Self, note: Note<'_>) {
        if self.items != now.items {
            let [before, now] = [self, now].map(|list| {
                list.items.as_ref().map_or("a bare array".to_owned(), |name| format!("`{name}`"))
            });
            note(Breaking, format!("moved its items from {before} to {now}"));
        }
        let offsets = self.max_offset.zip(now.max_offset);
        // A page number counts pages of the size in force, so with another size it means other rows.
        let sizes = [
            Some(("default_limit", self.default_limit, now.default_limit, offsets.is_some())),
            Some(("max_limit", self.max_limit, now.max_limit, offsets.is_some())),
            offsets.map(|(before, now)| ("max_offset", before, now, false)),
        ];
        for (name, before, now, moves_pages) in
            sizes.into_iter().flatten().filter(|it| it.1 != it.2)
        {
            let (severity, verb, effect) = match now < before {
                true => (Breaking, "lowered", ""),
                false if moves_pages => {
                    (Breaking, "raised", ", so a page number can mean other rows")
                }
                false => (Safe, "raised", ""),
            };
            note(severity, format!("{verb} its `{name}` from {before} to {now}{effect}"));
        }
        let mut ability = |what: &str, had: bool, has: bool| match (had, has) {
            (true, false) => note(Breaking, format!("no longer {what}")),
            (false, true) => note(Safe, format!("now {what}")),
            _ => {}
        };
        ability("walks backward", self.is_backward, now.is_backward);
        ability("has numbered pages", self.max_offset.is_some(), now.max_offset.is_some());
        ability("reads the API's own tokens", self.reads_tokens, now.reads_tokens);
        ability("issues the API's own tokens", self.writes_tokens, now.writes_tokens);
        for name in self.ignored.symmetric_difference(&now.ignored) {
            let verb =
                if self.ignored.contains(name) { "no longer ignores" } else { "now ignores" };
            let effect = "so a cursor that a client got with that parameter is refused";
            note(Breaking, format!("{verb} `{name}`, {effect}"));
        }
        self.compare_sorts(now, note);
    }

    #[inline]
    fn compare_sorts(&self, now: &Self, note: Note<'_>) {
        let find = |list: &Self, sort: &SortPromise| {
            list.sorts.iter().position(|other| other.name == sort.name)
        };
        for before in &self.sorts {
            match (find(now, before), &before.name) {
                (Some(at), _) => before.compare(&now.sorts[at], note),
                (None, Some(name)) => note(Breaking, super::sorts::lost(name)),
                (None, None) => {
                    let what = "now has `sort_by`, so the cursors that clients hold are refused";
                    note(Breaking, what.to_owned());
                }
            }
        }
        let added = now.sorts.iter().filter(|sort| find(self, sort).is_none());
        for name in added.filter_map(|sort| sort.name.as_ref()) {
            note(Safe, format!("has a new sort `{name}`"));
        }
        if let [Some(before), Some(now)] = [self, now].map(|it| it.sorts.first()?.name.as_ref())
            && before != now
        {
            note(Breaking, format!("changed its default from `{before}` to `{now}`"));
        }
    }
}

impl SortPromise {
    #[inline]
    fn compare(&self, now: &Self, note: Note<'_>) {
        let sort =
            self.name.as_ref().map_or("its sort".to_owned(), |it| format!("the sort `{it}`"));
        if self.fields != now.fields {
            note(Breaking, format!("changed {sort} from {} to {}", self.fields, now.fields));
        }
        match (self.is_reversible, now.is_reversible) {
            (true, false) => note(Breaking, format!("no longer gives {sort} in reverse")),
            (false, true) => note(Safe, format!("now gives {sort} in reverse too")),
            _ => {}
        }
        if self.key != now.key {
            let new_forms: BTreeSet<&str> = now.key.split('|').collect();
            let is_read = self.key == key_type::UNKNOWN
                || self.key.split('|').all(|form| new_forms.contains(form));
            let (severity, effect): (Severity, &str) = match is_read {
                true => (Safe, ""),
                false => (Breaking, ", so the cursors that clients hold can be refused"),
            };
            note(
                severity,
                format!("changed the key of {sort} from {} to {}{effect}", self.key, now.key),
            );
        }
    }
}

impl fmt::Display for ListPromise {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.items.iter().try_for_each(|name| write!(f, "items={} ", escaped(name)))?;
        write!(f, "default-limit={} max-limit={}", self.default_limit, self.max_limit)?;
        self.max_offset.iter().try_for_each(|most| write!(f, " max-offset={most}"))?;
        let marks = [
            (BACKWARD, self.is_backward),
            (READS_TOKENS, self.reads_tokens),
            (WRITES_TOKENS, self.writes_tokens),
        ];
        marks
            .iter()
            .filter(|(_, is_set)| *is_set)
            .try_for_each(|(mark, _)| write!(f, " {mark}"))?;
        self.ignored.iter().try_for_each(|name| write!(f, " ignore={}", escaped(name)))?;
        self.sorts.iter().try_for_each(|SortPromise { name, fields, key, is_reversible }| {
            let name = name.as_ref().map(|name| format!(".{}", escaped(name))).unwrap_or_default();
            write!(f, " sort{name}={fields} key{name}={key}")?;
            if *is_reversible { write!(f, " {REVERSIBLE}{name}") } else { Ok(()) }
        })
    }
}
