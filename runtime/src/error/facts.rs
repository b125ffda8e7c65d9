//! Turns an error into a [`Report`].

use std::{
    cell::Cell,
    collections::HashSet,
    error::Error,
    fmt::{Display, Write as _},
    mem,
    ops::Range,
};

use http::{HeaderName, HeaderValue};
use serde::Serialize;

use super::{
    ApiError, Builtin, BuiltinError, Cause, Report, Spelling, is_valid_code, source_chain, status,
};
use crate::{json, scratch};

const MAX_HEADER_BYTES: usize = 8 * 1024;

/// Headers that frame the body or that the envelope sets. The derive refuses the same names.
const RESERVED_HEADERS: [&str; 10] = [
    "connection",
    "content-encoding",
    "content-length",
    "content-type",
    "retry-after",
    "transfer-encoding",
    "x-error-code",
    "x-request-id",
    "x-retry-class",
    "x-should-retry",
];

thread_local! {
    static SPARE: Cell<Option<Box<Facts>>> = const { Cell::new(None) };
}

/// Gives the thread's spare back when it is dropped. Doing that after a call would move its result.
struct BorrowedFacts(Option<Box<Facts>>);

impl Drop for BorrowedFacts {
    #[inline]
    fn drop(&mut self) {
        if let Some(mut facts) = self.0.take()
            && facts.0.text.capacity() + facts.0.json.capacity() <= scratch::MAX_BYTES
        {
            facts.0.clear();
            let _ = SPARE.try_with(|spare| spare.set(Some(facts)));
        }
    }
}

/// Takes what [`ApiError::describe`] chooses to show a client.
///
/// No method fails. What cannot be sent is left out and logged.
#[derive(Debug)]
pub struct Facts(Report);

impl Facts {
    /// Sets the message. It is sent whatever the status. If it fails to format, a fixed sentence is.
    pub fn message(&mut self, message: impl Display) -> &mut Self {
        (self.0.message, self.0.is_users_message) = (self.format("message", &message), true);
        if self.0.message.is_none() {
            self.stock_message();
        }
        self
    }

    /// Says what the client can do about the error.
    pub fn hint(&mut self, hint: impl Display) -> &mut Self {
        self.0.hint = self.format("hint", &hint);
        self
    }

    /// Names the place in the request that is at fault, such as `lines[3].sku`.
    pub fn param(&mut self, param: impl Display) -> &mut Self {
        self.0.param = self.format("param", &param);
        self
    }

    /// Adds a member to `details`, unless the value is `None` or otherwise null.
    pub fn detail<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> &mut Self {
        let start = self.0.json.len();
        let written = serde_json::to_writer(&mut self.0.json, value);
        self.end_detail(name, start, written);
        self
    }

    /// Adds each member of a struct or map to `details`. Any other value becomes `details.value`.
    pub fn details<T: Serialize + ?Sized>(&mut self, value: &T) -> &mut Self {
        self.add_members(serde_json::to_vec(value));
        self
    }

    /// Sets what a [template](crate::style) names as `meta.NAME`.
    pub fn meta<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> &mut Self {
        match serde_json::to_vec(value) {
            Ok(json) if json == b"null" => {}
            Ok(json) => self.0.set_meta(name, &json),
            Err(why) => self.0.omissions.push(format!("`meta.{name}` failed to serialize: {why}")),
        }
        self
    }

    /// Adds a response header of up to 8 KiB.
    pub fn header(&mut self, name: &str, value: impl Display) -> &mut Self {
        if let Some(value) = self.format("header", &value) {
            match parse_header(name, &self.0.text[value]) {
                Ok(header) => self.0.headers.push(header),
                Err(why) => self.0.omissions.push(format!("the header {name:?} {why}")),
            }
        }
        self
    }

    /// Sends the error with HTTP 200 in the styles that have an `ok` flag.
    pub fn semantic(&mut self) -> &mut Self {
        self.0.semantic = true;
        self
    }

    /// Answers with the code and status that the contract has for this built-in error.
    pub fn builtin(&mut self, kind: Builtin) -> &mut Self {
        self.0.builtin = Some(kind);
        // Whatever status the error gave, it leaves as a 5xx, and is as private as one.
        let status = kind.status(Spelling::Nested);
        if status.is_server_error() {
            self.0.status = status;
        }
        self
    }

    /// States all that `inner` does, for an error that wraps another.
    pub fn forward<E: ApiError + ?Sized>(&mut self, inner: &E) -> &mut Self {
        inner.describe(self);
        if self.0.message.is_some() || !self.0.status.is_client_error() {
            return self;
        }
        if !inner.status().is_client_error() {
            // The text of a 5xx stays private, also inside a wrapper that has another status.
            self.keep_private(&inner, None);
            return self;
        }
        self.message(inner);
        if self.0.secrets.are_in(self.0.message()) {
            self.set_cause(inner);
            self.message(status::phrase(self.0.status));
        }
        self
    }

    pub(crate) fn report(&mut self) -> &mut Report {
        &mut self.0
    }

    /// Keeps `Display` from becoming the message.
    pub(crate) fn withhold(&mut self) {
        self.0.secrets.add_everything();
    }

    /// Does that if `Display` quotes `error`. `format` is its format string, if that is known.
    pub(crate) fn keep_private(&mut self, error: &dyn Error, format: Option<&str>) {
        self.0.secrets.add(error, format);
    }

    /// Gives the log a field that is a [`Cause`].
    pub(crate) fn log_cause(&mut self, cause: &Cause) {
        self.0.trail.get_or_insert_default().add_field(cause);
    }

    #[cold]
    fn stock_message(&mut self) {
        self.0.is_users_message = false;
        let stock = Builtin::for_status(self.0.status).map(Builtin::message);
        self.0.message = Some(self.0.push_text(stock.unwrap_or("The request failed.")));
    }

    pub(super) fn list<E: ApiError>(&mut self, first: &E, rest: &[E]) {
        self.forward(first).note_cause(first);
        self.0.rest.reserve(rest.len());
        for error in rest {
            let mut item = Self(Report::empty());
            item.fill(error);
            let nested = mem::take(&mut item.0.rest);
            self.0.rest.push(item.0);
            self.0.rest.extend(nested);
        }
    }

    /// Lets `add` give details to the error that was forwarded to, and to each other error of its list. A built-in error
    /// gets none, because the contract alone says what that holds.
    #[inline]
    pub(crate) fn add_to_forwarded(&mut self, add: &dyn Fn(&mut Self)) {
        if self.0.builtin.is_none() {
            add(self);
        }
        for other in self.0.rest.iter_mut().filter(|other| other.builtin.is_none()) {
            let mut facts = Self(mem::replace(other, Report::empty()));
            add(&mut facts);
            facts.separate_names();
            *other = facts.0;
        }
    }

    /// Lends `then` the report of `error`.
    pub(crate) fn capture<E, R>(error: &E, then: impl FnOnce(&mut Report) -> R) -> R
    where
        E: ApiError + ?Sized,
    {
        let spare = SPARE.try_with(Cell::take).ok().flatten();
        let mut borrowed = BorrowedFacts(spare);
        let facts = borrowed.0.get_or_insert_with(|| Box::new(Self(Report::empty())));
        facts.fill(error);
        then(&mut facts.0)
    }

    fn fill<E: ApiError + ?Sized>(&mut self, error: &E) {
        let (code, status) = (error.code(), error.status());
        if !status::is_error(status) || !is_valid_code(code) {
            return self.fill::<BuiltinError>(&BuiltinError::internal(format!(
                "an ApiError needs a status of 400 to 599 and a code of 1 to 64 of \
                 A-Z a-z 0-9 _ . : - but has {} and {code:?}: {}",
                status.as_u16(),
                source_chain(error),
            )));
        }
        self.0.set_identity(code, status);
        self.0.retry = error.retry();
        self.0.retry_after = error.retry_after();
        self.forward(error).note_cause(error);
        if self.0.message.is_none() {
            self.stock_message();
        }
        self.separate_names();
    }

    fn note_cause<E: ApiError + ?Sized>(&mut self, error: &E) {
        if (self.0.status.is_server_error() || self.0.level.is_some()) && self.0.cause.is_none() {
            self.set_cause(error);
            self.0.backtrace = super::log::backtrace(error);
        }
    }

    fn set_cause<E: Error + ?Sized>(&mut self, error: &E) {
        let (mut chain, trail) = (source_chain(error), self.0.trail.get_or_insert_default());
        trail.complete(&mut chain);
        trail.add_locations(error);
        self.0.cause = Some(chain);
    }

    fn format(&mut self, what: &str, value: &dyn Display) -> Option<Range<usize>> {
        let start = self.0.text.len();
        if write!(self.0.text, "{value}").is_err() {
            self.0.omissions.push(format!("the {what} failed to format"));
            return None;
        }
        Some(start..self.0.text.len())
    }

    fn end_detail(&mut self, name: &str, start: usize, written: serde_json::Result<()>) {
        match written {
            Ok(()) if &self.0.json[start..] == b"null" => {}
            Ok(()) => self.name_detail(name, start),
            Err(why) => {
                self.0.omissions.push(format!("the detail {name:?} failed to serialize: {why}"));
            }
        }
    }

    fn name_detail(&mut self, name: &str, start: usize) {
        let name = self.0.push_text(name);
        self.0.details.push((name, start..self.0.json.len()));
    }

    fn add_members(&mut self, serialized: serde_json::Result<Vec<u8>>) {
        let text = match serialized {
            Ok(text) => text,
            Err(why) => {
                return self.0.omissions.push(format!("the details failed to serialize: {why}"));
            }
        };
        let Some(members) = json::members(&text) else {
            let start = self.0.json.len();
            self.0.json.extend_from_slice(&text);
            return self.end_detail("value", start, Ok(()));
        };
        for (name, value) in members {
            let start = self.0.json.len();
            self.0.json.extend_from_slice(value.get().as_bytes());
            self.name_detail(&name, start);
        }
    }

    /// Appends `_` to a repeated detail name until it is unique, so that both values are sent.
    fn separate_names(&mut self) {
        let report = &mut self.0;
        let names = || report.raw_details().map(|(name, _)| name);
        let few_and_distinct = report.details.len() <= 1
            || report.details.len() <= 8
                && names()
                    .enumerate()
                    .all(|(at, name)| names().take(at).all(|other| other != name));
        if few_and_distinct {
            return;
        }
        let mut taken: HashSet<String> = HashSet::with_capacity(report.details.len());
        for at in 0..report.details.len() {
            let mut name = report.text[report.details[at].0.clone()].to_owned();
            while taken.contains(&name) {
                name.push('_');
            }
            report.details[at].0 = report.push_text(&name);
            taken.insert(name);
        }
    }
}

fn parse_header(name: &str, value: &str) -> Result<(HeaderName, HeaderValue), &'static str> {
    let name: HeaderName = name.parse().map_err(|_| "has an invalid name")?;
    if RESERVED_HEADERS.contains(&name.as_str()) {
        return Err("is set by the envelope");
    }
    if value.len() > MAX_HEADER_BYTES {
        return Err("is over 8 KiB");
    }
    let value = value.parse().map_err(|_| "holds a line break or another control character")?;
    Ok((name, value))
}
