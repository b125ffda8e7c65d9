//! One code's line in a lock file.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::{
    error::{
        CodeEntry, Retry,
        shape::Members,
        typing::{PARAM, WAIT},
    },
    input::clip,
};

const OPEN: [&str; 2] = ["+any-code", "+any-status"];
const ALSO_BUILTIN: &str = "+builtin";
const VARIANTS: &str = "+variants=";

/// What would end a word, or make its line read as another kind.
const IN_WORD: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b'=').add(b'#').add(b'+');

#[inline]
pub(super) fn encode(text: &str) -> impl fmt::Display {
    utf8_percent_encode(text, IN_WORD)
}

#[inline]
pub(super) fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// What one live code is promised to be.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Promise {
    pub(super) status: u16,
    pub(super) retry: &'static str,
    pub(super) details: Members,
    /// Its param, its wait and its headers, and whether each can be absent.
    pub(super) parts: BTreeMap<String, bool>,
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
    /// Unless `is_typed`, it has only what a file of format 1 can be compared with.
    #[inline]
    pub(super) fn of(entry: &CodeEntry, is_typed: bool) -> Self {
        let mut promise = Self {
            status: entry.status().as_u16(),
            retry: entry.retry().as_str(),
            also_builtin: entry.own && entry.builtin,
            open: [entry.has_open_code, entry.has_open_status],
            ..Self::default()
        };
        if is_typed {
            (promise.details, promise.parts) =
                (entry.typing().details.clone(), entry.typing().parts.clone());
            promise.sharers = entry.typing().variants.len().saturating_sub(1);
            promise.meta = entry.meta.iter().cloned().collect();
        } else {
            entry
                .details()
                .filter(|name| !name.is_empty())
                .for_each(|name| promise.details.add_name(name));
        }
        promise
    }

    #[inline]
    pub(super) fn parse(words: &[&str], is_typed: bool) -> Result<Self, String> {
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
            } else if !is_typed {
                promise.details.add_name(&decode(word));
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
            self.meta.insert((decode(name), decode(json)));
        } else if let Some(part) = word.strip_prefix('+') {
            let name = Some(part.trim_end_matches('?'))
                .filter(|name| [PARAM, WAIT].contains(name) || name.starts_with("header."))?;
            self.parts.insert(decode(name), part.ends_with('?'));
        } else {
            return self.details.add_word(word).then_some(());
        }
        Some(())
    }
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
            write!(f, " +{}{}", encode(name), if *is_optional { "?" } else { "" })?;
        }
        self.meta
            .iter()
            .try_for_each(|(name, json)| write!(f, " meta.{}={}", encode(name), encode(json)))
    }
}
