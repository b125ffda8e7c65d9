//! Finds the built-in error for a response that something else made.

use std::{error::Error, fmt};

use bytes::Bytes;
use http::{Response, StatusCode, header, response::Parts};

use crate::{
    contract::scope::Scope,
    error::{ApiError, Builtin, BuiltinError, status},
    input::{Fault, clip, wording},
    json,
};

/// How the stock extractors begin a serde error, and whether a path comes before it.
const SERDE_REJECTIONS: [(&str, bool); 8] = [
    // axum
    ("Failed to deserialize the JSON body into the target type: ", true),
    ("Failed to deserialize query string: ", true),
    ("Failed to deserialize form body: ", true),
    ("Failed to deserialize form: ", true),
    // actix-web
    ("Json deserialize error: ", false),
    ("Query deserialize error: ", false),
    ("Parse error: ", false),
    ("Path deserialize error: ", false),
];

/// How they begin a path parameter of the wrong type. actix-web sends that with 404.
const PATH_REJECTIONS: [&str; 2] = ["Invalid URL: Cannot parse ", "can not parse "];

/// How they begin their other refusals with 400.
const OTHER_REJECTIONS: [&str; 8] = [
    "Failed to parse the request body as JSON",
    "Failed to buffer the request body",
    "Request body didn't contain valid UTF-8",
    "Invalid `boundary` for",
    "Invalid URL: ",
    "Content type error",
    "Can not decode body",
    "Encoding error",
];

/// Whether a status says that the request was not read.
fn is_unread(status: StatusCode) -> bool {
    matches!(status.as_u16(), 405 | 411 | 413 | 415)
}

pub(super) fn answer(scope: &Scope, head: &Parts, text: &[u8]) -> Response<Bytes> {
    let status = head.status;
    let text = String::from_utf8_lossy(text);
    let text = text.trim();

    // Plain text under a 4xx was written for the client. A page or another JSON shape is no message.
    let is_plain = head
        .headers
        .get(header::CONTENT_TYPE)
        .is_none_or(|value| value.as_bytes().starts_with(b"text/plain"));
    let message =
        Some(text).filter(|text| status.is_client_error() && is_plain && !text.is_empty());
    let rejection = message.and_then(stock_rejection);
    if rejection.is_some()
        || is_unread(status)
        || message.is_some_and(|text| OTHER_REJECTIONS.iter().any(|start| text.starts_with(start)))
    {
        scope.note_refusal();
    }
    if let Some(rejection) = rejection {
        return scope.respond(&rejection);
    }
    let cause = || format!("a {} response that was no envelope: {text}", status.as_u16());
    match (Builtin::for_status(status), message) {
        (Some(kind), Some(message)) => {
            scope.respond(&BuiltinError::new(kind).with_message(clip(message).into_owned()))
        }
        (Some(kind), None) => scope.respond(&BuiltinError::new(kind).with_source(cause())),
        (None, _) => scope.respond(&Bare {
            code: scope.contract().0.style.stock().spelling.recase(&status::name(status)),
            status,
            text: match message {
                Some(message) => clip(message).into_owned(),
                None if status.is_server_error() => cause(),
                None => format!("{}.", status::phrase(status)),
            },
        }),
    }
}

/// Whether a body begins as a JSON-RPC response, or a batch of them. Its client reads nothing else.
pub(super) fn is_json_rpc(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start);
    let text = text.trim_start().strip_prefix('[').unwrap_or(&text);
    // It can be cut off, so it is not parsed.
    let tokens: Vec<&str> =
        json::tokens(text).map(|token| text.get(token).unwrap_or_default()).collect();
    let mut depth: i32 = 0;
    tokens.first() == Some(&"{")
        && tokens.windows(3).any(|three: &[&str]| {
            depth +=
                i32::from(matches!(three[0], "{" | "[")) - i32::from(matches!(three[0], "}" | "]"));
            depth == 1 && *three == ["\"jsonrpc\"", ":", "\"2.0\""]
        })
}

fn stock_rejection(text: &str) -> Option<BuiltinError> {
    if let Some(rest) = PATH_REJECTIONS.iter().find_map(|start| text.strip_prefix(start)) {
        let wanted = rest
            .rsplit_once(" to a ")
            .map(|(_, name)| wording::wanted(name.trim_matches('`'), false));
        // What is still a Rust type's name says nothing to a client.
        let wanted = wanted
            .filter(|words| words.contains(' '))
            .unwrap_or("another kind of value".to_owned());
        let fault = Fault::new(Builtin::InvalidType, format_args!("expected {wanted} in the path"));
        let name = rest.strip_prefix('`').and_then(|rest| rest.split_once("` with value `"));
        return Some(name.into_iter().fold(fault, |fault, (name, _)| fault.at(name)).into());
    }
    let strip = |(start, has_path): &(&str, bool)| Some((text.strip_prefix(start)?, *has_path));
    let (rest, has_path) = SERDE_REJECTIONS.iter().find_map(strip)?;
    // Every reason that serde gives has a space before its first colon, and a path seldom has one.
    let (path, reason) = match rest.split_once(": ") {
        Some((path, reason)) if has_path && !path.contains(' ') => {
            (path.trim_start_matches('.'), reason)
        }
        _ => ("", rest),
    };
    Some(Fault::from_message(path, reason).into())
}

/// A status that has no built-in error.
#[derive(Debug)]
struct Bare {
    code: String,
    status: StatusCode,
    /// The message of a 4xx, or the cause of a 5xx.
    text: String,
}

impl fmt::Display for Bare {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Error for Bare {}

impl ApiError for Bare {
    fn code(&self) -> &str {
        &self.code
    }

    fn status(&self) -> StatusCode {
        self.status
    }
}
