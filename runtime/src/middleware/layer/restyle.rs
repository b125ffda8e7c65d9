//! Rewrites a response that is not yet in the contract's style.

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode, header, response::Parts};

use super::{
    Verbatim, foreign,
    old_body::{self, OldBody},
    success_headers,
};
use crate::{
    contract::{
        ErrorCode,
        answered::{Answered, Rendered, UnscopedSuccess},
        order::Misorder,
        scope::Scope,
    },
    envelope::headers::{ERROR_CODE, REQUEST_ID, RETRY_CLASS, SHOULD_RETRY},
    error::status,
    json,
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
pub(crate) fn restyle(scope: &Scope, head: &mut Parts, body: &mut dyn OldBody) -> Option<Bytes> {
    if let Some(error) = scope.take_alarm() {
        return Some(replace(head, scope.respond(&error)));
    }
    if head.extensions.get::<Verbatim>().is_some() {
        return None;
    }
    match head.extensions.get() {
        Some(ErrorCode(Rendered::Answered(answered))) => {
            // Middleware that has put another body in its place has the last word.
            if body.exact_length().is_none_or(|length| length == answered.length as u64) {
                restore(answered, &mut head.status, &mut head.headers, body);
            }
            return None;
        }
        Some(ErrorCode(Rendered::Unscoped(unclaimed))) => {
            let envelope = scope.answer(&mut unclaimed.claim()?);
            // They are the default contract's, and this one may not send them.
            for name in [REQUEST_ID, SHOULD_RETRY, header::RETRY_AFTER, header::WWW_AUTHENTICATE] {
                head.headers.remove(name);
            }
            return Some(replace(head, envelope));
        }
        None => {}
    }
    if head.status.is_success()
        && let Some(UnscopedSuccess(bare)) = head.extensions.remove()
    {
        let style = scope.contract().0.style;
        let body = bare.filter(|_| style.has_ok_flag()).map(|bare| style.wrap_success(&bare));
        head.headers.remove(REQUEST_ID);
        if scope.headers().sent(header::LINK).is_none() {
            head.headers.remove(header::LINK);
        }
        return body.inspect(|_| forget_body(head));
    }
    // `Contract::response` cannot mark what it makes outside the scope, but its headers tell.
    let is_ours = || {
        head.headers.contains_key(SHOULD_RETRY)
            && head.headers.get(REQUEST_ID) == Some(scope.request_id().header_value())
    };
    if !status::is_error(head.status) || is_ours() {
        return None;
    }
    // A gRPC client reads a bare 404 as `UNIMPLEMENTED`, which is right for a router's. Ours would say `NOT_FOUND`.
    if head.status == StatusCode::NOT_FOUND && scope.grpc_service().is_some() {
        return None;
    }
    if scope.contract().0.keeps_json_errors
        && head.headers.get(header::CONTENT_TYPE).is_some_and(is_json)
    {
        // A layer further out must keep it too.
        head.extensions.insert(Verbatim);
        return None;
    }
    let text = old_body::text(&head.headers, body);
    if scope.contract().0.keeps_foreign_errors {
        foreign::note_refusal(scope, head, &text.unwrap_or_default());
        head.extensions.insert(Verbatim);
        return None;
    }
    scope.warned().once(Misorder::CompressionInside, || text.is_none());
    let text = text.unwrap_or_default();
    if foreign::is_json_rpc(&text) {
        return None;
    }
    let mut envelope = foreign::answer(scope, head, &text);
    if head.headers.contains_key(header::WWW_AUTHENTICATE) {
        envelope.headers_mut().remove(header::WWW_AUTHENTICATE);
    }
    // Other code that answers with a 404 or a 410 may well want a cache to keep it.
    let may_be_kept = matches!(head.status, StatusCode::NOT_FOUND | StatusCode::GONE);
    let is_range = head.status == StatusCode::RANGE_NOT_SATISFIABLE;
    success_headers::remove(&mut head.headers, |name| {
        may_be_kept || is_range && name == header::CONTENT_RANGE
    });
    Some(lay_over(head, envelope))
}

/// Undoes what was meant for a success, as in `(StatusCode::CREATED, result)`.
fn restore(
    answered: &Answered,
    status: &mut StatusCode,
    headers: &mut HeaderMap,
    body: &mut dyn OldBody,
) {
    if std::mem::replace(status, answered.wire_status) != answered.wire_status {
        headers.remove(header::LOCATION);
    }
    if let (Some(own), Some(sent)) = (&answered.content_type, headers.get_mut(header::CONTENT_TYPE))
        && own != sent
        && !is_json(sent)
    {
        own.clone_into(sent);
    }
    // Most errors have only these three, and then nothing of a success is left to look for.
    let is_usual = |name: &HeaderName| {
        name == header::CONTENT_TYPE || matches!(name.as_str(), "x-request-id" | "x-should-retry")
    };
    if answered.own_headers.is_empty() && headers.keys().all(is_usual) {
        return;
    }
    success_headers::remove(headers, |_| false);
    for (name, _) in &answered.own_headers {
        headers.remove(name);
    }
    for (name, value) in &answered.own_headers {
        let _ = headers.try_append(name, value.clone());
    }
    forget_framing(answered, headers, body);
}

/// Removes the length and the encoding of the body that a success would have had.
fn forget_framing(answered: &Answered, headers: &mut HeaderMap, body: &mut dyn OldBody) {
    if body.exact_length().is_none() {
        return;
    }
    let is_wrong = |length: &HeaderValue| *length != answered.length.to_string();
    if headers.get(header::CONTENT_LENGTH).is_some_and(is_wrong) {
        headers.remove(header::CONTENT_LENGTH);
    }
    if headers.contains_key(header::CONTENT_ENCODING) && json::members(&body.peek()).is_some() {
        headers.remove(header::CONTENT_ENCODING);
    }
}

fn is_json(content_type: &HeaderValue) -> bool {
    crate::input::is_json(&String::from_utf8_lossy(content_type.as_bytes()))
}

/// Puts an envelope in the place of a response that may have been meant as a success.
pub(super) fn replace(head: &mut Parts, envelope: Response<Bytes>) -> Bytes {
    if !status::is_error(head.status) {
        head.headers.remove(header::LOCATION);
    }
    success_headers::remove(&mut head.headers, |_| false);
    lay_over(head, envelope)
}

/// Lays an envelope over a response. Headers that say nothing about the old body survive.
fn lay_over(head: &mut Parts, envelope: Response<Bytes>) -> Bytes {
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
