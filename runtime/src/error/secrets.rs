//! Notices the text of a private error inside another's `Display`.

use std::{error::Error, fmt::Write as _, iter};

use super::chain::sources;

/// A shorter word, such as `not`, says nothing about where a text came from.
const MIN_WORD_BYTES: usize = 4;

/// Pieces of text, in lower case.
#[derive(Clone)]
pub(super) struct Secrets(Vec<String>);

impl Secrets {
    pub(super) const NONE: Self = Self(Vec::new());

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn add_everything(&mut self) {
        self.0.push(String::new());
    }

    /// Adds the `Display` and the `Debug` of an error and of its sources. Where the `format` string
    /// of the quoting error is known, each word that it lacks can only be a quote, and is added too.
    pub(super) fn add(&mut self, error: &dyn Error, format: Option<&str>) {
        let format = format.map(str::to_lowercase);
        for link in iter::once(error).chain(sources(error).map(|source| source as &dyn Error)) {
            let (mut display, mut debug) = (String::new(), String::new());
            let _ = (write!(display, "{link}"), write!(debug, "{link:?}"));
            // A bare name, such as `Error`, holds nothing.
            let debug = Some(debug).filter(|text| text.contains(['(', '{', '"']));
            let display = display.to_lowercase();
            if let Some(format) = &format {
                let words = display.split(|letter: char| !letter.is_alphanumeric());
                let is_quote = |word: &&str| {
                    word.len() >= MIN_WORD_BYTES
                        && word.contains(char::is_alphabetic)
                        && !format.contains(word)
                };
                self.0.extend(words.filter(is_quote).map(str::to_owned));
            }
            let is_own =
                |text: &String| format.as_ref().is_some_and(|format| format.contains(text));
            let whole = [Some(display), debug.map(|text| text.to_lowercase())];
            self.0.extend(
                whole.into_iter().flatten().filter(|text| !text.is_empty() && !is_own(text)),
            );
        }
    }

    #[inline]
    pub(super) fn are_in(&self, text: &str) -> bool {
        !self.is_empty() && {
            let text = text.to_lowercase();
            self.0.iter().any(|secret| text.contains(secret))
        }
    }
}
