//! One code's line in a lock file.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use crate::{
    envelope::{ErrorSlot, Style},
    error::{
        CodeEntry, Retry,
        shape::Members,
        typing::{ANY_PARAM, PARAM, Typing, WAIT},
    },
    input::clip,
    text::{escaped, unescaped},
};

const OPEN: [&str; 2] = ["+any-code", "+any-status"];
const ALSO_BUILTIN: &str = "+builtin";
const VARIANTS: &str = "+variants=";
const DISPLACED: &str = "+displaced=";

/// What one live code is promised to be.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Promise {
    pub(super) status: u16,
    pub(super) retry: &'static str,
    pub(super) details: Members,
    /// Its param, its wait and its headers, and whether each can be absent.
    pub(super) parts: BTreeMap<String, bool>,
    /// The texts that its param can be.
    pub(super) params: BTreeSet<String>,
    /// The details whose name its param or its hint takes.
    pub(super) displaced: BTreeSet<String>,
    /// The user's own code is a built-in one too, so its line would outlast a rename of either.
    pub(super) also_builtin: bool,
    /// How many variants share it beside the first. Its line would outlast the loss of any.
    pub(super) sharers: usize,
    /// Names and JSON texts.
    pub(super) meta: BTreeSet<(String, String)>,
    /// Whether the code, and whether the status, is known only at run time.
    pub(super) open: [bool; 2],
}

impl Promise {
    /// It has only what a file of this format can be compared with.
    #[inline]
    pub(super) fn of(entry: &CodeEntry, style: Style, format: u32) -> Self {
        let mut promise = Self {
            status: entry.status().as_u16(),
            retry: entry.retry().as_str(),
            also_builtin: entry.own && entry.builtin,
            open: [entry.has_open_code, entry.has_open_status],
            ..Self::default()
        };
        match format {
            1 => {
                let names = entry.details().filter(|name| !name.is_empty());
                names.for_each(|name| promise.details.add_name(name));
            }
            2 => promise.add_types(entry, &entry.typing_of_format_2()),
            _ => {
                promise.add_types(entry, entry.typing());
                promise.params.clone_from(&entry.typing().params);
                promise.displaced = displaced(entry.typing(), style);
            }
        }
        promise
    }

    #[inline]
    fn add_types(&mut self, entry: &CodeEntry, typing: &Typing) {
        (self.details, self.parts) = (typing.details.clone(), typing.parts.clone());
        self.sharers = typing.variants.len().saturating_sub(1);
        self.meta = entry.meta.iter().cloned().collect();
    }

    #[inline]
    pub(super) fn parse(words: &[&str], format: u32) -> Result<Self, String> {
        let [status, retry, rest @ ..] = words else {
            return Err("expected `CODE status retry-class` or `CODE retired`".to_owned());
        };
        let number = status.parse().ok().filter(|status| matches!(status, 200 | 400..=599));
        let status =
            number.ok_or_else(|| format!("`{}` is not the status of an error", clip(status)))?;
        let class = Retry::from_name(retry).map(Retry::as_str);
        let retry = class.ok_or_else(|| {
            format!("`{}` is not transient, conditional or permanent", clip(retry))
        })?;
        let mut promise = Self { status, retry, ..Self::default() };
        for word in rest {
            if *word == ALSO_BUILTIN {
                promise.also_builtin = true;
            } else if format == 1 {
                promise.details.add_name(&unescaped(word));
            } else if promise.add_word(word).is_none() {
                return Err(format!("`{}` is no detail with its type, and no mark", clip(word)));
            }
        }
        Ok(promise)
    }

    #[inline]
    fn add_word(&mut self, word: &str) -> Option<()> {
        if let Some(at) = OPEN.iter().position(|mark| *mark == word) {
            self.open[at] = true;
        } else if let Some(count) = word.strip_prefix(VARIANTS) {
            self.sharers = count.parse::<usize>().ok()?.checked_sub(1)?;
        } else if let Some((name, json)) =
            word.strip_prefix("meta.").and_then(|rest| rest.split_once('='))
        {
            self.meta.insert((unescaped(name), unescaped(json)));
        } else if let Some(name) = word.strip_prefix(DISPLACED) {
            self.displaced.insert(unescaped(name));
        } else if let Some(mark) = word.strip_prefix('+') {
            let (part, text) = mark.split_once('=').unwrap_or((mark, ANY_PARAM));
            let name = part.trim_end_matches('?');
            if name == PARAM {
                self.params.insert(unescaped(text));
            } else if part != mark || name != WAIT && !name.starts_with("header.") {
                return None;
            }
            self.parts.insert(unescaped(name), part.ends_with('?'));
        } else {
            return self.details.add_word(word).then_some(());
        }
        Some(())
    }
}

#[inline]
fn displaced(typing: &Typing, style: Style) -> BTreeSet<String> {
    let is_filled = |slot: ErrorSlot| match slot {
        ErrorSlot::Param => typing.parts.contains_key(PARAM),
        _ => typing.has_hint,
    };
    let members = style.body().open_object().into_iter().flat_map(|object| object.members());
    members
        .filter(|member| member.is_optional && typing.details.named.contains_key(member.name))
        .filter(|member| {
            [ErrorSlot::Param, ErrorSlot::Hint]
                .into_iter()
                .any(|it| member.value.is(it) && is_filled(it))
        })
        .map(|member| member.name.to_owned())
        .collect()
}

impl fmt::Display for Promise {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.status, self.retry)?;
        let marks =
            [ALSO_BUILTIN].iter().chain(&OPEN).zip([self.also_builtin, self.open[0], self.open[1]]);
        marks.filter(|(_, is_set)| *is_set).try_for_each(|(mark, _)| write!(f, " {mark}"))?;
        if self.sharers > 0 {
            write!(f, " {VARIANTS}{}", self.sharers + 1)?;
        }
        self.details.words().iter().try_for_each(|word| write!(f, " {word}"))?;
        for (name, is_optional) in &self.parts {
            let mark = format!("+{}{}", escaped(name), if *is_optional { "?" } else { "" });
            if name == PARAM && self.params.iter().any(|text| text != ANY_PARAM) {
                self.params.iter().try_for_each(|text| write!(f, " {mark}={}", escaped(text)))?;
            } else {
                write!(f, " {mark}")?;
            }
        }
        self.displaced.iter().try_for_each(|name| write!(f, " {DISPLACED}{}", escaped(name)))?;
        self.meta
            .iter()
            .try_for_each(|(name, json)| write!(f, " meta.{}={}", escaped(name), escaped(json)))
    }
}
