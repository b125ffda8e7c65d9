//! Writes an error body in one of the built-in styles.

use super::{
    Envelope,
    layout::{
        FOLDED_ERRORS, FOLDED_HINT, FOLDED_PARAM, LISTED, Layout, Member, Slot, Wrapper, shadows,
    },
};
use crate::{
    error::{Report, status},
    json::{Key, write_plain, write_str},
};

/// What goes into `details` beside the error's own details.
#[derive(Default)]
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
    let (Wrapper::Object(name) | Wrapper::Array(name)) = layout.wrapper else {
        return error(layout.members, envelope, report, &folded, out);
    };
    if layout.ok_flag {
        out.extend_from_slice(b"{\"ok\":false,\"");
    } else {
        out.extend_from_slice(b"{\"");
    }
    out.extend_from_slice(name.as_bytes());
    out.extend_from_slice(b"\":");
    match layout.wrapper {
        Wrapper::Array(_) => list(layout.members, envelope, out),
        _ => error(layout.members, envelope, report, &folded, out),
    }
    out.push(b'}');
}

/// Puts brackets around what `write` appends: one or more items, each after a comma.
#[inline]
fn enclose([open, close]: &[u8; 2], out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let first_comma = out.len();
    write(out);
    out[first_comma] = *open;
    out.push(*close);
}

#[inline]
fn text(key: &Key, text: Option<&str>, out: &mut Vec<u8>) {
    if let Some(text) = text {
        key.write(out);
        write_str(out, text);
    }
}

fn list(members: &[Member], envelope: &Envelope<'_>, out: &mut Vec<u8>) {
    enclose(b"[]", out, |out| {
        for report in envelope.errors() {
            out.push(b',');
            error(members, envelope, report, &Folded::default(), out);
        }
    });
}

fn error(
    members: &[Member],
    envelope: &Envelope<'_>,
    report: &Report,
    folded: &Folded<'_>,
    out: &mut Vec<u8>,
) {
    let (status, id) = (report.status(), envelope.request_id);
    enclose(b"{}", out, |out| {
        for Member { key, slot, .. } in members {
            match slot {
                Slot::CodeUnlessName if status::is_name(status, report.code()) => {}
                Slot::Code | Slot::CodeUnlessName => {
                    key.write(out);
                    write_plain(out, report.code().as_bytes());
                }
                Slot::Message => text(key, Some(report.message()), out),
                Slot::RequestId => {
                    key.write(out);
                    id.write_json(out);
                }
                Slot::Param => text(key, report.param(), out),
                Slot::Hint => text(key, report.hint(), out),
                Slot::Details if !report.has_details() && folded.is_empty() => {}
                Slot::Details => {
                    key.write(out);
                    details(envelope, report, folded, out);
                }
                Slot::Status => {
                    key.write(out);
                    out.extend_from_slice(status.as_str().as_bytes());
                }
                Slot::StatusName => text(key, Some(&status::name(status)), out),
                Slot::StatusPhrase => text(key, Some(status::phrase(status)), out),
                Slot::TypeUri => match envelope.type_base {
                    Some(base) => text(key, Some(&[base, report.code()].concat()), out),
                    None => text(key, Some("about:blank"), out),
                },
            }
        }
    });
}

fn details(envelope: &Envelope<'_>, report: &Report, folded: &Folded<'_>, out: &mut Vec<u8>) {
    enclose(b"{}", out, |out| {
        for (name, value) in report.raw_details() {
            out.push(b',');
            if folded.displaces(name) {
                write_str(out, &[name, "_"].concat());
            } else {
                write_str(out, name);
            }
            out.push(b':');
            out.extend_from_slice(value);
        }
        text(&const { Key::new(FOLDED_PARAM) }, folded.param, out);
        text(&const { Key::new(FOLDED_HINT) }, folded.hint, out);
        if folded.errors {
            const { Key::new(FOLDED_ERRORS) }.write(out);
            list(LISTED, envelope, out);
        }
    });
}
