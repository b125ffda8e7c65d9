//! An HTTP response as the result of a key.
//!
//! It is the status, a line `name:value` for each header, an empty line, and the body. Lines end in
//! `\n`, which no header can hold. The [note of a follow-up](super::follow_up) has the form of a first
//! header, so a release that knows no notes still reads the response.

use bytes::Bytes;
use http::{HeaderName, HeaderValue, Response, StatusCode, header, response::Parts};

use crate::{
    contract::scope::Scope, envelope::headers::REPLAYED, json, middleware::layer::Verbatim,
};

/// Cookies, hop-by-hop headers, and those that are made anew for each response.
const NOT_STORED: [&str; 12] = [
    "connection",
    "content-length",
    "date",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authentication-info",
    "proxy-connection",
    "set-cookie",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

const NOTE: &str = "x-idempotency-follow-up";

pub(super) fn store(head: &Parts, body: &[u8], note: Option<&str>, scope: &Scope) -> Vec<u8> {
    let lists =
        head.headers.get_all(header::CONNECTION).iter().filter_map(|list| list.to_str().ok());
    let hop_by_hop: Vec<&str> = lists
        .flat_map(|list| list.split(','))
        .map(str::trim)
        .chain(NOT_STORED)
        .chain([NOTE, scope.headers().id_header().as_str()])
        .collect();
    let mut out: Vec<u8> = format!("{}\n", head.status.as_str()).into();
    out.extend(note.map(|note| format!("{NOTE}:{note}\n")).unwrap_or_default().bytes());
    for (name, value) in &head.headers {
        if !hop_by_hop.iter().any(|other| other.eq_ignore_ascii_case(name.as_str())) {
            out.extend([name.as_ref(), &b":"[..], value.as_bytes(), b"\n"].concat());
        }
    }
    out.push(b'\n');
    out.extend_from_slice(body);
    out
}

pub(super) fn note(stored: &[u8]) -> Option<&str> {
    let line = stored.split(|byte| *byte == b'\n').nth(1)?;
    str::from_utf8(line).ok()?.strip_prefix(NOTE)?.strip_prefix(':')
}

/// `None` if `stored` is not what [`store`] writes.
pub(super) fn load(stored: &Bytes, scope: &Scope) -> Option<Response<Bytes>> {
    let end = stored.windows(2).position(|pair| pair == b"\n\n")?;
    let mut lines = stored[..end].split(|byte| *byte == b'\n');
    let mut response = Response::new(stored.slice(end + 2..));
    *response.status_mut() = StatusCode::from_bytes(lines.next()?).ok()?;
    for line in lines.skip(usize::from(note(stored).is_some())) {
        let (name, value) = line.split_at(line.iter().position(|byte| *byte == b':')?);
        let (name, value) =
            (HeaderName::from_bytes(name).ok()?, HeaderValue::from_bytes(&value[1..]).ok()?);
        response.headers_mut().try_append(name, value).ok()?;
    }
    scope.headers().set(REPLAYED, HeaderValue::from_static("true"), response.headers_mut());
    // It was an envelope when it was stored, with the first request's id.
    response.extensions_mut().insert(Verbatim);
    if let Some(flagged) =
        scope.contract().0.style.has_ok_flag().then(|| flag(response.body())).flatten()
    {
        *response.body_mut() = flagged;
    }
    Some(response)
}

/// Puts `"replayed":true` after the `ok` that a body begins with.
pub(crate) fn flag(body: &[u8]) -> Option<Bytes> {
    let ok =
        [&b"{\"ok\":true"[..], b"{\"ok\":false"].into_iter().find(|ok| body.starts_with(ok))?;
    let is_free = json::members(body)?.iter().all(|(name, _)| name != "replayed");
    is_free.then(|| [ok, b",\"replayed\":true", &body[ok.len()..]].concat().into())
}
