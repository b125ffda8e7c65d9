//! Writes an error body in one of the built-in styles.

use super::{
    Envelope,
    layout::{FOLDED_ERRORS, FOLDED_HINT, FOLDED_PARAM, LISTED, Layout, Slot, Wrapper, shadows},
};
use crate::{
    error::{Report, status},
    json::{is_plain, write_plain, write_str},
};

/// What goes into `details` beside the error's own details.
#[derive(Clone, Copy, Default)]
struct Folded<'a> {
    param: Option<&'a str>,
    hint: Option<&'a str>,
    errors: bool,
}

impl Folded<'_> {
    fn is_empty(&self) -> bool {
        self.param.is_none() && self.hint.is_none() && !self.errors
    }

    fn displaces(&self, name: &str) -> bool {
        (self.param.is_some() && shadows(name, FOLDED_PARAM))
            || (self.hint.is_some() && shadows(name, FOLDED_HINT))
            || (self.errors && shadows(name, FOLDED_ERRORS))
    }
}

pub(super) fn write(layout: &Layout, envelope: &Envelope<'_>, out: &mut Vec<u8>) {
    let report = envelope.report;
    let folded = Folded {
        param: report.param().filter(|_| !layout.has(Slot::Param)),
        hint: report.hint().filter(|_| !layout.has(Slot::Hint)),
        errors: !report.rest.is_empty(),
    };
    let mut writer = Writer { envelope, out };
    match layout.wrapper {
        Wrapper::None => writer.error(layout.members, report, folded),
        Wrapper::Object(name) => {
            writer.open(layout, name);
            writer.error(layout.members, report, folded);
            writer.out.push(b'}');
        }
        Wrapper::Array(name) => {
            writer.open(layout, name);
            writer.list(layout.members);
            writer.out.push(b'}');
        }
    }
}

struct Writer<'a> {
    envelope: &'a Envelope<'a>,
    out: &'a mut Vec<u8>,
}

impl Writer<'_> {
    fn open(&mut self, layout: &Layout, wrapper: &'static str) {
        self.out.extend_from_slice(if layout.ok_flag { b"{\"ok\":false" } else { b"{" });
        self.key(wrapper);
    }

    #[inline]
    fn comma(&mut self) {
        if !matches!(self.out.last(), Some(b'{' | b'[')) {
            self.out.push(b',');
        }
    }

    /// Begins a member whose name needs no escaping.
    #[inline]
    fn key(&mut self, name: &'static str) {
        self.comma();
        self.out.push(b'"');
        self.out.extend_from_slice(name.as_bytes());
        self.out.extend_from_slice(b"\":");
    }

    #[inline]
    fn plain(&mut self, name: &'static str, text: &[u8]) {
        self.key(name);
        write_plain(self.out, text);
    }

    #[inline]
    fn text(&mut self, name: &'static str, text: Option<&str>) {
        if let Some(text) = text {
            self.key(name);
            write_str(self.out, text);
        }
    }

    fn list(&mut self, members: &[(&'static str, Slot)]) {
        self.out.push(b'[');
        for report in self.envelope.errors() {
            self.comma();
            self.error(members, report, Folded::default());
        }
        self.out.push(b']');
    }

    fn error(&mut self, members: &[(&'static str, Slot)], report: &Report, folded: Folded<'_>) {
        let (status, id) = (report.status(), self.envelope.request_id.header_value());
        self.out.push(b'{');
        for &(name, slot) in members {
            match slot {
                Slot::CodeUnlessName if status::is_name(status, report.code()) => {}
                Slot::Code | Slot::CodeUnlessName => self.plain(name, report.code().as_bytes()),
                Slot::Message => self.text(name, Some(report.message())),
                Slot::RequestId if is_plain(id.as_bytes()) => self.plain(name, id.as_bytes()),
                Slot::RequestId => self.text(name, Some(self.envelope.request_id.as_str())),
                Slot::Param => self.text(name, report.param()),
                Slot::Hint => self.text(name, report.hint()),
                Slot::Details if !report.has_details() && folded.is_empty() => {}
                Slot::Details => {
                    self.key(name);
                    self.details(report, folded);
                }
                Slot::Status => {
                    self.key(name);
                    self.out.extend_from_slice(status.as_str().as_bytes());
                }
                Slot::StatusName => self.text(name, Some(&status::name(status))),
                Slot::StatusPhrase => self.text(name, Some(status::phrase(status))),
                Slot::TypeUri => match self.envelope.type_base {
                    Some(base) => self.text(name, Some(&[base, report.code()].concat())),
                    None => self.text(name, Some("about:blank")),
                },
            }
        }
        self.out.push(b'}');
    }

    fn details(&mut self, report: &Report, folded: Folded<'_>) {
        self.out.push(b'{');
        for (name, value) in report.raw_details() {
            self.comma();
            if folded.displaces(name) {
                write_str(self.out, &[name, "_"].concat());
            } else {
                write_str(self.out, name);
            }
            self.out.push(b':');
            self.out.extend_from_slice(value);
        }
        self.text(FOLDED_PARAM, folded.param);
        self.text(FOLDED_HINT, folded.hint);
        if folded.errors {
            self.key(FOLDED_ERRORS);
            self.list(LISTED);
        }
        self.out.push(b'}');
    }
}
