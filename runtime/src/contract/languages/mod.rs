//! Messages in the client's language.

mod accept;

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
};

use http::{HeaderMap, HeaderValue, header};

use super::Contract;
use crate::error::{Report, RequestId, panic_text};

type Translate = dyn Fn(&str, &Report) -> Option<String> + Send + Sync;

/// The languages of one contract.
pub(crate) struct Languages {
    /// The first is the default.
    tags: Vec<String>,
    /// The wrapper keeps the auto traits that a contract has without it.
    translate: AssertUnwindSafe<Box<Translate>>,
}

impl Contract {
    /// Sends each error's message in the language that the request's `Accept-Language` asks for.
    ///
    /// The first language is the default, and is the one that your messages are written in. `de-AT` falls back to
    /// `de`. A header that is malformed, or over 1,024 bytes, gets the default.
    ///
    /// `translate` gets the language as you spelled it, and what a client may see of one error, built-in ones
    /// included. It gives the message, or `None` to keep the one that the error has. If it panics, that is logged
    /// and the message stays. Codes never change. Error responses get `content-language` and `vary`.
    ///
    /// ```
    /// use api_envelope::Contract;
    ///
    /// let contract = Contract::default().languages(["en", "de"], |language, error| {
    ///     match (language, error.code()) {
    ///         ("de", "NOT_FOUND") => Some("Unter dieser Adresse gibt es nichts.".to_owned()),
    ///         _ => None,
    ///     }
    /// });
    /// let app: axum::Router = axum::Router::new().layer(contract.layer());
    /// ```
    ///
    /// # Panics
    ///
    /// If there is no language, if one is not a tag such as `de` or `pt-BR`, or if one is given twice.
    #[must_use]
    #[track_caller]
    pub fn languages(
        self,
        languages: impl IntoIterator<Item: AsRef<str>>,
        translate: impl Fn(&str, &Report) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        let mut tags: Vec<String> = Vec::new();
        for tag in languages {
            let tag: &str = tag.as_ref();
            assert!(
                accept::is_tag(tag),
                "{tag:?} is not a language tag such as \"de\" or \"pt-BR\""
            );
            let is_new = !tags.iter().any(|earlier| earlier.eq_ignore_ascii_case(tag));
            assert!(is_new, "the language {tag:?} is given twice");
            tags.push(tag.to_owned());
        }
        assert!(!tags.is_empty(), "`languages` needs at least one, which is the default");
        let languages = Languages { tags, translate: AssertUnwindSafe(Box::new(translate)) };
        self.with(|terms| terms.languages = Some(Arc::new(languages)))
    }

    /// The index of the language for a request. `lines` gives those of its `Accept-Language`.
    #[inline]
    pub(crate) fn choose_language<'a, I: Iterator<Item = &'a [u8]>>(
        &self,
        lines: impl FnOnce() -> I,
    ) -> usize {
        self.0.languages.as_ref().map_or(0, |it| accept::choose(&it.tags, &mut lines()))
    }

    /// The language at an index that [`choose_language`](Self::choose_language) gave.
    pub(super) fn language(&self, at: usize) -> Option<&str> {
        self.0.languages.as_ref()?.tags.get(at).map(String::as_str)
    }
}

impl Languages {
    /// Translates each error of a report, and gives the report a `content-language`. `wanted` can be
    /// a language of another contract.
    #[cold]
    pub(super) fn apply(&self, report: &mut Report, wanted: Option<&str>, request_id: &RequestId) {
        let default: &str = &self.tags[0];
        let is_wanted = |tag: &&String| wanted.is_some_and(|it| it.eq_ignore_ascii_case(tag));
        let language: &str = self.tags.iter().find(is_wanted).map_or(default, String::as_str);

        let (mut translated, mut first_panic): (usize, Option<String>) = (0, None);
        let mut translate = |error: &mut Report| match catch_unwind(AssertUnwindSafe(|| {
            (self.translate.0)(language, error)
        })) {
            Ok(Some(message)) => {
                error.set_message(&message);
                translated += 1;
            }
            Ok(None) => {}
            Err(panic) => _ = first_panic.get_or_insert_with(|| panic_text(&*panic)),
        };
        translate(report);
        report.rest.iter_mut().for_each(translate);
        if let Some(cause) = first_panic {
            let (request_id, code) = (request_id.as_str(), report.code());
            tracing::error!(
                target: "api_envelope", request_id, code, language, cause,
                "the translator failed, so a message was sent untranslated"
            );
        }

        let spoken: String = match translated {
            0 => default.to_owned(),
            count if count <= report.rest.len() && language != default => {
                format!("{language}, {default}")
            }
            _ => language.to_owned(),
        };
        // An error that names its own language is right about a message that was kept.
        report.headers.retain(|(name, _)| translated == 0 || name != header::CONTENT_LANGUAGE);
        if report.headers.iter().all(|(name, _)| name != header::CONTENT_LANGUAGE) {
            report.headers.extend(spoken.parse().ok().map(|it| (header::CONTENT_LANGUAGE, it)));
        }
    }
}

/// Says of an error that has a language that `Accept-Language` chose it. The layer does this last, and leaves one
/// line: some middleware sets `vary` only if it is absent, and some reads only its first line.
#[cold]
pub(crate) fn add_vary(headers: &mut HeaderMap) {
    if !headers.contains_key(header::CONTENT_LANGUAGE) {
        return;
    }
    let mut lines: Vec<&[u8]> =
        headers.get_all(header::VARY).iter().map(HeaderValue::as_bytes).collect();
    let mut names =
        lines.iter().flat_map(|line| line.split(|byte| *byte == b',')).map(<[u8]>::trim_ascii);
    if !names.any(|name| name == b"*" || name.eq_ignore_ascii_case(b"accept-language")) {
        lines.push(b"accept-language");
    }
    if let Ok(line) = HeaderValue::from_bytes(&lines.join(&b", "[..])) {
        let _ = headers.try_insert(header::VARY, line);
    }
}
