//! Finds the built-in error for a response that something else made.

use std::{error::Error, fmt};

use bytes::Bytes;
use http::{Response, StatusCode, header, response::Parts};

use super::stock;
use crate::{
    contract::scope::Scope,
    error::{ApiError, Builtin, BuiltinError, status},
    input::clip,
    json,
};

/// The text of a body, if it was written for the client. Only plain text under a 4xx was: a page or another JSON
/// shape is no message.
fn message<'a>(head: &Parts, text: &'a str) -> Option<&'a str> {
    let is_plain = head
        .headers
        .get(header::CONTENT_TYPE)
        .is_none_or(|value| value.as_bytes().starts_with(b"text/plain"));
    Some(text.trim()).filter(|text| head.status.is_client_error() && is_plain && !text.is_empty())
}

/// Tells the scope if the response shows that no handler ran. An idempotency key is then free for a retry.
pub(super) fn note_refusal(scope: &Scope, head: &Parts, text: &[u8]) {
    if message(head, &String::from_utf8_lossy(text)).is_some_and(stock::is_axums_refusal) {
        scope.note_refusal();
    } else if head.status == StatusCode::METHOD_NOT_ALLOWED {
        scope.note_bare_405();
    }
}

pub(super) fn answer(scope: &Scope, head: &Parts, text: &[u8]) -> Response<Bytes> {
    note_refusal(scope, head, text);
    let (status, text) = (head.status, String::from_utf8_lossy(text));
    let (message, text) = (message(head, &text), text.trim());
    let rejection = message.and_then(|text| stock::rejection(text, status, scope.was_refused()));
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
