//! An error as the status of a gRPC call, with the details that Google's APIs send.

mod code;
mod room;

use std::collections::HashMap;

use http::{HeaderMap, header};
use tonic::{Status, metadata::MetadataMap};
use tonic_types::{ErrorDetails, FieldViolation, StatusExt};

use self::room::Room;
use super::{Envelope, Style, headers};
use crate::error::Report;

/// A status, and causes for the log for what it lacks.
pub(crate) struct Written {
    pub(crate) status: Status,
    /// What gRPC cannot say. That is a fault of the program.
    pub(crate) omissions: Vec<String>,
    /// What did not fit. A client can cause that, with a long text or many bad fields.
    pub(crate) excess: Option<String>,
}

/// `domain` is that of the status's `ErrorInfo`.
pub(crate) fn status(
    envelope: Envelope<'_>,
    settings: &headers::Settings,
    domain: &str,
) -> Written {
    let (report, request_id) = (envelope.report, envelope.request_id.as_str());
    let (code, misnamed) = code::of(report);
    let mut omissions: Vec<String> = misnamed.into_iter().collect();

    // What comes first here is the last to be left out. The first two always fit.
    let mut room = Room::new();
    room.take_entry("the code", &[report.code(), domain, request_id]);
    let message = room.message(report.message());
    let metadata = metadata(envelope, settings, &mut room, &mut omissions);
    let mut details = ErrorDetails::new();
    details.set_error_info(report.code(), domain, entries(report, &mut room));
    details.set_request_info(request_id, "");
    if report.retry_after().is_some() {
        details.set_retry_info(report.retry_after());
    }
    if let Some(hint) = report.hint().filter(|hint| room.take_entry("the hint", &[hint])) {
        details.add_help_link(hint, "");
    }
    let violations = violations(report, &mut room);
    if !violations.is_empty() {
        details.set_bad_request(violations);
    }
    let status = Status::with_error_details_and_metadata(code, message, details, metadata);
    Written { status, omissions, excess: room.omission() }
}

/// The error's details. A string is sent as its text, and any other value as its JSON.
fn entries(report: &Report, room: &mut Room) -> HashMap<String, String> {
    let entry = |(name, json): (&str, &[u8])| {
        let text: String = serde_json::from_slice(json)
            .unwrap_or_else(|_| String::from_utf8_lossy(json).into_owned());
        room.take_entry("a detail", &[name, &text]).then(|| (name.to_owned(), text))
    };
    report.raw_details().filter_map(entry).collect()
}

/// One for an error that has a param, and one for each error of a list.
fn violations(report: &Report, room: &mut Room) -> Vec<FieldViolation> {
    let violation = |error: &Report| {
        let (field, message) = (error.param().unwrap_or_default(), error.message());
        room.take_entry("an error of the request", &[field, error.code(), message]).then(|| {
            FieldViolation {
                reason: error.code().to_owned(),
                ..FieldViolation::new(field, message)
            }
        })
    };
    let is_listed = report.param().is_some() || !report.rest.is_empty();
    report.all().filter(|_| is_listed).filter_map(violation).collect()
}

/// The headers that the error would have in HTTP, as far as gRPC can carry them.
fn metadata(
    envelope: Envelope<'_>,
    settings: &headers::Settings,
    room: &mut Room,
    omissions: &mut Vec<String>,
) -> MetadataMap {
    // The headers of the contract's own style belong to its JSON.
    let envelope = Envelope { style: Style::Nested, ..envelope };
    let mut all = headers::common(&envelope, settings);
    headers::complete(&envelope, settings, &mut all);
    let mut sent = HeaderMap::new();
    for (name, value) in all.iter().filter(|(name, _)| *name != header::CONTENT_TYPE) {
        if !is_metadata(name.as_str(), value.as_bytes()) {
            omissions.push(format!("gRPC cannot carry the header {name:?} with its value"));
        } else if room.take_header(name.as_str(), value.as_bytes()) {
            sent.append(name, value.clone());
        }
    }
    MetadataMap::from_headers(sent)
}

/// gRPC allows fewer characters than HTTP does. It keeps the prefix `grpc-` for itself, and reads a value as base64
/// if its name ends in `-bin`.
fn is_metadata(name: &str, value: &[u8]) -> bool {
    name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte))
        && !name.starts_with("grpc-")
        && !name.ends_with("-bin")
        && value.iter().all(|byte| matches!(byte, b' '..=b'~'))
}
