use std::{fmt, ops::Range, time::Duration};

use http::{HeaderName, HeaderValue, StatusCode};
use serde::{Serialize, Serializer};
use tracing::level_filters::LevelFilter;

use super::{Builtin, Retry, chain::Trail, secrets::Secrets};
use crate::json::Raw;

/// What a client may see of one error. A [custom style](crate::CustomStyle) renders these, and a
/// [translator](crate::Contract::languages) reads them.
//
// All text lies in two buffers that the fields point into, so a reused report allocates nothing.
#[derive(Clone)]
pub struct Report {
    pub(super) text: String,
    pub(super) json: Vec<u8>,
    pub(super) code: Range<usize>,
    pub(super) message: Option<Range<usize>>,
    /// Whether the user wrote the message. A contract can reword any other.
    pub(super) is_users_message: bool,
    pub(super) hint: Option<Range<usize>>,
    pub(super) param: Option<Range<usize>>,
    /// Each detail's name in `text` and its value in `json`.
    pub(super) details: Vec<(Range<usize>, Range<usize>)>,
    /// The same for the constants that a template can name. A later one overrides an earlier.
    pub(super) meta: Vec<(Range<usize>, Range<usize>)>,
    pub(super) status: StatusCode,
    pub(crate) retry: Retry,
    pub(crate) retry_after: Option<Duration>,
    pub(crate) headers: Vec<(HeaderName, HeaderValue)>,
    pub(crate) semantic: bool,
    /// Whether a field gave the code.
    pub(crate) has_open_code: bool,
    pub(crate) builtin: Option<Builtin>,
    /// The JSON object of a failed rule's bounds, in `json`.
    pub(super) bounds: Option<Range<usize>>,
    /// The source chain of a 5xx, or of an error whose text was withheld. For the log only.
    pub(crate) cause: Option<String>,
    /// What its `Cause`s tell. For the log only.
    pub(super) trail: Option<Box<Trail>>,
    /// Where a 5xx was raised, if it has captured that. For the log only.
    pub(super) backtrace: Option<String>,
    /// The fields beside a `transparent` one. For the log only.
    pub(super) context: Option<String>,
    /// `None` for the default.
    pub(super) level: Option<LevelFilter>,
    /// Text that must not leave in a `Display` that becomes the message.
    pub(super) secrets: Secrets,
    /// What had to be left out, and why. For the log only.
    pub(crate) omissions: Vec<String>,
    /// The other errors of a list. None of them has a `rest`.
    pub(crate) rest: Vec<Report>,
}

impl Report {
    pub(super) const fn empty() -> Self {
        Self {
            text: String::new(),
            json: Vec::new(),
            code: 0..0,
            message: None,
            is_users_message: false,
            hint: None,
            param: None,
            details: Vec::new(),
            meta: Vec::new(),
            status: StatusCode::INTERNAL_SERVER_ERROR,
            retry: Retry::Transient,
            retry_after: None,
            headers: Vec::new(),
            semantic: false,
            has_open_code: false,
            builtin: None,
            bounds: None,
            cause: None,
            trail: None,
            backtrace: None,
            context: None,
            level: None,
            secrets: Secrets::NONE,
            omissions: Vec::new(),
            rest: Vec::new(),
        }
    }

    /// Forgets all that filling a report does not overwrite. Every field is named, so that a new one
    /// cannot carry over to the next error unnoticed.
    #[inline]
    pub(super) fn clear(&mut self) {
        let Self {
            text,
            json,
            code: _,
            message,
            is_users_message: _,
            hint,
            param,
            details,
            meta,
            status: _,
            retry: _,
            retry_after: _,
            headers,
            semantic,
            has_open_code,
            builtin,
            bounds,
            cause,
            trail,
            backtrace,
            context,
            level,
            secrets,
            omissions,
            rest,
        } = self;
        *has_open_code = false;
        text.clear();
        json.clear();
        details.clear();
        meta.clear();
        (*message, *hint, *param, *builtin, *bounds, *level, *semantic) =
            (None, None, None, None, None, None, false);
        // These own memory, and most errors have none of them.
        let is_plain =
            headers.is_empty() & omissions.is_empty() & secrets.is_empty() & rest.is_empty();
        if !is_plain | cause.is_some() | trail.is_some() | backtrace.is_some() | context.is_some() {
            (*headers, *omissions, *secrets, *rest) =
                (Vec::new(), Vec::new(), Secrets::NONE, Vec::new());
            (*cause, *trail, *backtrace, *context) = (None, None, None, None);
        }
    }

    /// The code, as the contract spells it.
    #[inline]
    pub fn code(&self) -> &str {
        &self.text[self.code.clone()]
    }

    /// The error's own status, also where it is sent with 200.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The retry class.
    pub fn retry(&self) -> Retry {
        self.retry
    }

    /// The wait before a retry.
    pub fn retry_after(&self) -> Option<Duration> {
        self.retry_after
    }

    /// The message for the client.
    #[inline]
    pub fn message(&self) -> &str {
        self.part(&self.message).unwrap_or_default()
    }

    /// What the client can do about it.
    pub fn hint(&self) -> Option<&str> {
        self.part(&self.hint)
    }

    /// The place in the request that is at fault.
    pub fn param(&self) -> Option<&str> {
        self.part(&self.param)
    }

    /// The details as a map, if there are any.
    pub fn details(&self) -> Option<impl Serialize + '_> {
        self.has_details().then_some(Details(self))
    }

    /// One of the error's constants, as `meta(name = …)` sets it.
    pub fn meta(&self, name: &str) -> Option<impl Serialize + use<'_>> {
        self.raw_meta(name).map(Raw)
    }

    /// Which built-in error it is. Several of them can have one code, so this tells a translator more.
    pub fn builtin(&self) -> Option<Builtin> {
        self.builtin
    }

    /// The bounds of a rule of the `validator` crate that has failed, as a map such as `{"min":3,"max":80}`.
    /// It has those of `equal`, `min`, `exclusive_min`, `max` and `exclusive_max` that the rule has, and never
    /// the value that was sent. No built-in style sends them. The rule's name is the detail `rule`.
    pub fn bounds(&self) -> Option<impl Serialize + '_> {
        Some(Raw(&self.json[self.bounds.clone()?]))
    }

    pub(super) fn set_bounds(&mut self, json: &str) {
        let start = self.json.len();
        self.json.extend_from_slice(json.as_bytes());
        self.bounds = Some(start..self.json.len());
    }

    pub(crate) fn set_message(&mut self, message: &str) {
        self.message = Some(self.push_text(message));
    }

    pub(crate) fn raw_meta(&self, name: &str) -> Option<&[u8]> {
        let (_, value) = self.meta.iter().rfind(|(own, _)| self.text[own.clone()] == *name)?;
        Some(&self.json[value.clone()])
    }

    pub(crate) fn set_meta(&mut self, name: &str, json: &[u8]) {
        let (name, start) = (self.push_text(name), self.json.len());
        self.json.extend_from_slice(json);
        self.meta.push((name, start..self.json.len()));
    }

    /// Puts a contract's words where the user has put none.
    pub(crate) fn reword(&mut self, message: Option<&str>, hint: Option<&str>) {
        if let Some(message) = message.filter(|_| !self.is_users_message) {
            let pieces: Vec<String> = message
                .split("{message}")
                .map(|piece| piece.replace("{param}", self.param().unwrap_or_default()))
                .collect();
            self.set_message(&pieces.join(self.message()));
        }
        if let Some(hint) = hint.filter(|_| self.hint.is_none()) {
            self.hint = Some(self.push_text(hint));
        }
    }

    /// Whether it has a param or a hint.
    #[inline]
    pub(crate) fn has_advice(&self) -> bool {
        self.param.is_some() || self.hint.is_some()
    }

    pub(crate) fn has_details(&self) -> bool {
        !self.details.is_empty()
    }

    /// Each detail's name and JSON text. No two have one name.
    pub(crate) fn raw_details(&self) -> impl Iterator<Item = (&str, &[u8])> {
        let details = self.details.iter().cloned();
        details.map(|(name, value)| (&self.text[name], &self.json[value]))
    }

    /// This error and the others of its list.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.rest)
    }

    pub(crate) fn set_identity(&mut self, code: &str, status: StatusCode) {
        self.code = self.push_text(code);
        self.status = status;
    }

    #[inline]
    pub(super) fn push_text(&mut self, text: &str) -> Range<usize> {
        let start = self.text.len();
        self.text.push_str(text);
        start..self.text.len()
    }

    #[inline]
    fn part(&self, range: &Option<Range<usize>>) -> Option<&str> {
        Some(&self.text[range.clone()?])
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report")
            .field("code", &self.code())
            .field("status", &self.status)
            .field("message", &self.message())
            .finish_non_exhaustive()
    }
}

struct Details<'a>(&'a Report);

impl Serialize for Details<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let members: Vec<(&str, Raw<&[u8]>)> =
            self.0.raw_details().map(|(name, value)| (name, Raw(value))).collect();
        serializer.collect_map(members)
    }
}
