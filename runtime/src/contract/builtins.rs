//! How a contract spells and words the built-in errors.

use std::any::type_name;

use http::StatusCode;
use serde::Serialize;

use super::{Contract, assert_code};
use crate::error::{
    Builtin, CodeEntry, Report, Spelling, insert_sorted, status, typing::FieldType,
};

/// One built-in error in one contract.
#[derive(Clone)]
pub(super) struct Wording {
    code: String,
    status: StatusCode,
    message: Option<String>,
    hint: Option<String>,
    /// Names and JSON texts.
    meta: Vec<(String, String)>,
}

impl Wording {
    /// That of each [`Builtin`], in its order.
    pub(super) fn all(spelling: Spelling) -> Vec<Self> {
        let stock = |kind: &Builtin| Self {
            code: kind.code(spelling),
            status: kind.status(spelling),
            message: None,
            hint: None,
            meta: Vec::new(),
        };
        Builtin::ALL.iter().map(stock).collect()
    }
}

impl Contract {
    /// Gives a built-in error another code.
    ///
    /// # Panics
    ///
    /// If `code` is not 1 to 64 of `A-Z a-z 0-9 _ . : -`.
    #[must_use]
    #[track_caller]
    pub fn builtin_code(self, kind: Builtin, code: &str) -> Self {
        assert_code(code);
        self.with(|terms| terms.builtins[kind as usize].code = code.to_owned())
    }

    /// Gives a built-in error another status. Its retry class stays.
    ///
    /// # Panics
    ///
    /// If `status` is not 400 to 599.
    #[must_use]
    #[track_caller]
    pub fn builtin_status(self, kind: Builtin, status: StatusCode) -> Self {
        assert!(status::is_error(status), "the status of an error is 400 to 599, not {status}");
        self.with(|terms| terms.builtins[kind as usize].status = status)
    }

    /// Gives a built-in error another message, in place of each that the library has for it. `{message}`
    /// stands for that one, and `{param}` for the place that is at fault.
    ///
    /// A message of your own stays, as from [`BuiltinError::with_message`](crate::BuiltinError::with_message).
    #[must_use]
    pub fn builtin_message(self, kind: Builtin, message: &str) -> Self {
        self.with(|terms| terms.builtins[kind as usize].message = Some(message.to_owned()))
    }

    /// Gives a built-in error a hint, where it has none of its own.
    #[must_use]
    pub fn builtin_hint(self, kind: Builtin, hint: &str) -> Self {
        self.with(|terms| terms.builtins[kind as usize].hint = Some(hint.to_owned()))
    }

    /// Gives a built-in error a constant, which a [template](crate::style) names as `meta.NAME`.
    ///
    /// # Panics
    ///
    /// Unless `value` is text, a number or a boolean.
    #[must_use]
    #[track_caller]
    pub fn builtin_meta(self, kind: Builtin, name: &str, value: impl Serialize) -> Self {
        let json = serde_json::to_string(&value).unwrap_or_default();
        assert!(
            !json.is_empty() && !json.starts_with(['{', '[', 'n']),
            "`meta.{name}` is text, a number or a boolean, not `{json}`"
        );
        self.with(|terms| {
            let meta = &mut terms.builtins[kind as usize].meta;
            meta.retain(|(other, _)| other != name);
            insert_sorted(meta, (name.to_owned(), json));
        })
    }

    /// Respells each built-in error of a report.
    #[inline]
    pub(super) fn respell_all(&self, report: &mut Report) {
        self.respell(report);
        report.rest.iter_mut().for_each(|other| self.respell(other));
    }

    #[inline]
    fn respell(&self, report: &mut Report) {
        let Some(kind) = report.builtin else { return };
        let Wording { code, status, message, hint, meta } = &self.0.builtins[kind as usize];
        report.set_identity(code, *status);
        report.reword(message.as_deref(), hint.as_deref());
        for (name, json) in meta {
            if report.raw_meta(name).is_none() {
                report.set_meta(name, json.as_bytes());
            }
        }
    }

    pub(crate) fn builtin_entry(&self, kind: Builtin) -> CodeEntry {
        let Wording { code, status, message, meta, .. } = &self.0.builtins[kind as usize];
        let description =
            message.as_deref().filter(|text| !text.contains('{')).unwrap_or(kind.message());
        let mut entry =
            CodeEntry::new(code, *status).with_retry(kind.retry()).with_description(description);
        (entry.builtin, entry.own, entry.meta) = (true, false, meta.clone());
        for name in kind.details() {
            let text = FieldType::named(type_name::<Option<String>>());
            entry = entry.with_field((*name).to_owned(), Some(text));
        }
        entry
    }
}
