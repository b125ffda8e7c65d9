//! The slots of an error's template, and what fills them.

use super::{Envelope, headers::whole_seconds};
use crate::{
    error::{Report, status},
    json::{write_plain, write_str},
    template::{Describe, Node, Outline, Values},
};

/// One fact of an error. Its name in a template is the variant's, in snake case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum ErrorSlot {
    Code,
    /// The code, unset where it only repeats the status's name. Only built-in styles have it.
    CodeUnlessName,
    Message,
    RequestId,
    Param,
    Hint,
    Details,
    Status,
    StatusName,
    StatusPhrase,
    Retry,
    RetryAfter,
    /// `about:blank`, or the contract's base URI and the code. Only `Problem` has it.
    TypeUri,
    /// `meta.NAME`
    Meta(&'static str),
    /// `details.NAME`
    Detail(&'static str),
}

impl Describe for ErrorSlot {
    fn can_be_unset(self) -> bool {
        use ErrorSlot::*;
        matches!(self, CodeUnlessName | Param | Hint | Details | RetryAfter | Meta(_) | Detail(_))
    }

    fn meaning(self) -> &'static str {
        match self {
            Self::Code => "The stable code of the error.",
            Self::CodeUnlessName => {
                "The stable code of the error. Absent if it is the status's name, such as `not_found`."
            }
            Self::Message => "A sentence for people. Its wording can change.",
            Self::RequestId => "The id of the request.",
            Self::Param => "The place in the request that is at fault, if there is one.",
            Self::Hint => "What to do about it, if that is known.",
            Self::Details => "More facts, if there are any. Their names depend on the code.",
            Self::Status => "The HTTP status.",
            Self::StatusName => "The name of the HTTP status, such as `not_found`.",
            Self::StatusPhrase => "The phrase of the HTTP status.",
            Self::Retry => "The retry class: `transient`, `conditional` or `permanent`.",
            Self::RetryAfter => "How many seconds to wait, where that is known.",
            Self::TypeUri => "A URI for the kind of problem.",
            Self::Meta(_) => "It is fixed for each code.",
            Self::Detail(_) => "A fact that some codes have.",
        }
    }
}

/// Appends the body of an error. Each template has its own instance of [`write_error`].
pub type WriteError = fn(&Envelope<'_>, &mut Vec<u8>);

/// Appends the body of an error, by a constant template whose outline is `O`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn write_error<O: Outline>(body: &Node<ErrorSlot>, envelope: &Envelope<'_>, out: &mut Vec<u8>) {
    O::value(body, &Filling { envelope, report: envelope.report }, false, out);
}

/// One error of an envelope. Outside an array of errors it is the first.
struct Filling<'a> {
    envelope: &'a Envelope<'a>,
    report: &'a Report,
}

impl Values<ErrorSlot> for Filling<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(&self, slot: ErrorSlot, out: &mut Vec<u8>) -> bool {
        let report = self.report;
        match slot {
            ErrorSlot::Code => write_plain(out, report.code().as_bytes()),
            ErrorSlot::Message => write_str(out, report.message()),
            ErrorSlot::RequestId => self.envelope.request_id.write_json(out),
            ErrorSlot::Param => return report.param().map(|text| write_str(out, text)).is_some(),
            ErrorSlot::Hint => return report.hint().map(|text| write_str(out, text)).is_some(),
            _ => return self.write_rare(slot, out).is_some(),
        }
        true
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn lacks(&self, slot: ErrorSlot) -> bool {
        matches!(slot, ErrorSlot::Param | ErrorSlot::Hint) && !self.report.has_advice()
    }

    #[inline]
    fn details(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.report.raw_details()
    }

    #[inline]
    fn each(&self) -> impl Iterator<Item = Self> {
        self.envelope.errors().map(|report| Self { report, ..*self })
    }
}

impl Filling<'_> {
    fn write_rare(&self, slot: ErrorSlot, out: &mut Vec<u8>) -> Option<()> {
        let (report, status) = (self.report, self.report.status());
        match slot {
            ErrorSlot::CodeUnlessName if status::is_name(status, report.code()) => return None,
            ErrorSlot::Details if !report.has_details() => return None,
            ErrorSlot::Details => super::styles::DETAILS.render(self, out),
            ErrorSlot::Status => out.extend_from_slice(status.as_str().as_bytes()),
            ErrorSlot::StatusName => write_str(out, &status::name(status)),
            ErrorSlot::StatusPhrase => write_str(out, status::phrase(status)),
            ErrorSlot::Retry => write_str(out, report.retry().as_str()),
            ErrorSlot::RetryAfter => {
                out.extend(whole_seconds(report.retry_after()?).to_string().bytes())
            }
            ErrorSlot::TypeUri => match self.envelope.type_base {
                Some(base) => write_str(out, &[base, report.code()].concat()),
                None => write_str(out, "about:blank"),
            },
            ErrorSlot::Meta(name) => out.extend_from_slice(report.raw_meta(name)?),
            ErrorSlot::Detail(name) => {
                let is_it = |(own, json): &(&str, &[u8])| *own == name && *json != b"null";
                out.extend_from_slice(report.raw_details().find(is_it)?.1);
            }
            _ => write_plain(out, report.code().as_bytes()),
        }
        Some(())
    }
}
