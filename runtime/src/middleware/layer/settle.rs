//! Rewrites a response that is not yet in the contract's style.

use bytes::Bytes;
use http::{Response, StatusCode, header, response::Parts};

use super::{
    Verbatim, foreign,
    old_body::{self, OldBody},
};
use crate::{
    contract::{
        order::Misorder,
        scope::{Mark, Scope},
    },
    envelope::headers::{ERROR_CODE, REQUEST_ID, RETRY_CLASS, SHOULD_RETRY},
    error::status,
};

/// Headers that describe a body, and would be untrue of the one that replaces it.
const OF_THE_BODY: [&str; 13] = [
    "content-digest",
    "content-disposition",
    "content-encoding",
    "content-language",
    "content-length",
    "content-location",
    "content-md5",
    "digest",
    "etag",
    "last-modified",
    "repr-digest",
    "trailer",
    "transfer-encoding",
];

/// Changes `head` and returns a new body, unless the response is right as it is.
pub(crate) fn settle(scope: &Scope, head: &mut Parts, body: &mut dyn OldBody) -> Option<Bytes> {
    if let Some(error) = scope.take_alarm() {
        return Some(replace(head, scope.respond(&error)));
    }
    if head.extensions.get::<Verbatim>().is_some() {
        return None;
    }
    match head.extensions.get::<Mark>() {
        Some(Mark::Answered(summary)) => {
            let (status, length) = (summary.wire_status, summary.length as u64);
            // Middleware that has put another body in its place has the last word.
            if body.exact_length().is_none_or(|it| it == length) {
                restore(scope, head, status);
            }
            return None;
        }
        Some(Mark::Error(unclaimed)) => {
            let envelope = scope.answer(&mut unclaimed.claim()?);
            return Some(replace(head, envelope));
        }
        Some(Mark::Success(bare)) if head.status.is_success() => {
            let style = scope.contract().0.style;
            let body = style.has_ok_flag().then(|| style.wrap_success(bare));
            head.extensions.remove::<Mark>();
            return body.inspect(|_| forget_body(head));
        }
        _ => {}
    }
    // `Contract::response` cannot mark what it makes outside the scope, but its headers tell.
    let is_ours = || {
        head.headers.contains_key(SHOULD_RETRY)
            && head.headers.get(REQUEST_ID) == Some(scope.request_id().header_value())
    };
    if !status::is_error(head.status) || is_ours() {
        return None;
    }
    let text = old_body::text(&head.headers, body);
    scope.warned().once(Misorder::CompressionInside, || text.is_none());
    let text = text.unwrap_or_default();
    if foreign::is_json_rpc(&text) {
        return None;
    }
    let mut envelope = foreign::answer(scope, head, &text);
    if head.headers.contains_key(header::WWW_AUTHENTICATE) {
        envelope.headers_mut().remove(header::WWW_AUTHENTICATE);
    }
    Some(replace(head, envelope))
}

/// Undoes what was meant for a success, as in `(StatusCode::CREATED, result)`.
fn restore(scope: &Scope, head: &mut Parts, status: StatusCode) {
    head.status = status;
    if let Some(content_type) = head.headers.get_mut(header::CONTENT_TYPE)
        && !content_type.as_bytes().array_windows().any(|word| word == b"json")
    {
        let own = scope.contract().0.style.content_type();
        if std::mem::replace(content_type, own) != *content_type {
            head.headers.remove(header::CONTENT_DISPOSITION);
        }
    }
}

/// Lays an envelope over a response. Headers that say nothing about the old body survive.
pub(super) fn replace(head: &mut Parts, envelope: Response<Bytes>) -> Bytes {
    let (new, body) = envelope.into_parts();
    forget_body(head);
    head.headers.remove(RETRY_CLASS);
    head.headers.remove(ERROR_CODE);
    head.headers.extend(new.headers);
    head.extensions.extend(new.extensions);
    head.status = new.status;
    body
}

fn forget_body(head: &mut Parts) {
    for name in OF_THE_BODY {
        head.headers.remove(name);
    }
}
