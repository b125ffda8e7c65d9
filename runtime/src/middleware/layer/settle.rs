//! Rewrites a response that is not yet in the contract's style.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
};

use bytes::Bytes;
use http::{Response, header, response::Parts};

use super::{Verbatim, foreign};
use crate::{
    contract::scope::{Mark, Scope},
    envelope::headers::{ERROR_CODE, REQUEST_ID, RETRY_CLASS, SHOULD_RETRY},
    error::status,
};

/// How much of a foreign error's body is read.
const MAX_TEXT_BYTES: usize = 8 * 1024;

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

/// Changes `head` and returns a new body, unless the response is right as it is. `text` gives the
/// start of the old body, and is called only if that is replaced.
pub(crate) fn settle(
    scope: &Scope,
    head: &mut Parts,
    text: impl FnOnce() -> Vec<u8>,
) -> Option<Bytes> {
    if let Some(error) = scope.take_alarm() {
        return Some(replace(head, scope.respond(&error)));
    }
    if head.extensions.get::<Verbatim>().is_some() {
        return None;
    }
    match head.extensions.get::<Mark>() {
        Some(Mark::Answered(_)) => return None,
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
    let mut envelope = foreign::answer(scope, head, text());
    if head.headers.contains_key(header::WWW_AUTHENTICATE) {
        envelope.headers_mut().remove(header::WWW_AUTHENTICATE);
    }
    Some(replace(head, envelope))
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

/// The start of a body, as far as it is there without waiting: a failure is not held up by a stream.
pub(crate) fn ready_text(mut next: impl FnMut(&mut Context<'_>) -> Poll<Option<Bytes>>) -> Vec<u8> {
    let mut text: Vec<u8> = Vec::new();
    let mut cx = Context::from_waker(Waker::noop());
    // Counting chunks too ends an endless stream of empty ones.
    for _ in 0..MAX_TEXT_BYTES {
        let Poll::Ready(Some(chunk)) = next(&mut cx) else { break };
        text.extend_from_slice(&chunk[..chunk.len().min(MAX_TEXT_BYTES - text.len())]);
        if text.len() == MAX_TEXT_BYTES {
            break;
        }
    }
    text
}

/// [`ready_text`] of an `http` body.
pub(crate) fn ready_body_text(body: impl http_body::Body<Data = Bytes>) -> Vec<u8> {
    let mut body = pin!(body);
    ready_text(|cx| body.as_mut().poll_frame(cx).map(|frame| frame?.ok()?.into_data().ok()))
}
