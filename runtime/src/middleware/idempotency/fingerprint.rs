//! What makes two requests the same: their meaning where that is certain, and else their bytes.

use std::borrow::Cow;

use http::{HeaderMap, HeaderName, Method, Uri, header::CONTENT_TYPE};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode, percent_encode};
use serde_json::value::RawValue;

use crate::json;

/// JSON that is nested deeper is compared as bytes.
const MAX_DEPTH: usize = 64;

/// All of a request that counts, but for its body.
pub(super) struct Head {
    method: Method,
    uri: Uri,
    content_type: String,
    /// The name and the values of each chosen header.
    headers: Vec<Vec<u8>>,
}

impl Head {
    pub(super) fn new(
        method: &Method,
        uri: &Uri,
        headers: &HeaderMap,
        chosen: &[HeaderName],
    ) -> Self {
        let lines = |name: &HeaderName| {
            let values = headers.get_all(name).iter().map(|value| value.as_bytes());
            [name.as_ref()].into_iter().chain(values).collect::<Vec<&[u8]>>().join(&b'\n')
        };
        Self {
            method: method.clone(),
            uri: uri.clone(),
            content_type: headers
                .get(CONTENT_TYPE)
                .and_then(|value| value.to_str().ok())
                .unwrap_or_default()
                .to_owned(),
            headers: chosen.iter().map(lines).collect(),
        }
    }

    /// The parts of the request, each in the one spelling that its meaning has.
    pub(super) fn by_meaning<'a>(&'a self, body: &'a [u8]) -> Vec<Cow<'a, [u8]>> {
        let (media, parameters) =
            self.content_type.split_once(';').unwrap_or((&self.content_type, ""));
        let plain: Option<Vec<u8>> = match &*media.trim().to_ascii_lowercase() {
            media if media == "application/json" || media.ends_with("+json") => {
                plain_json(body).map(String::into_bytes)
            }
            "application/x-www-form-urlencoded" => Some(plain_form(body).into()),
            media if media.starts_with("multipart/") => plain_multipart(body, parameters),
            _ => None,
        };
        let query = plain_form(self.uri.query().unwrap_or_default().as_bytes());
        let mut parts = self.parts(&query, plain.map_or(body.into(), Cow::Owned));
        parts.extend(self.headers.iter().map(Cow::from));
        parts
    }

    /// A record can also hold the fingerprint of the bytes as they were sent.
    pub(super) fn as_sent<'a>(&'a self, body: &'a [u8]) -> Vec<Cow<'a, [u8]>> {
        self.parts(self.uri.query().unwrap_or_default(), body.into())
    }

    fn parts<'a>(&'a self, query: &str, body: Cow<'a, [u8]>) -> Vec<Cow<'a, [u8]>> {
        vec![
            self.method.as_str().as_bytes().into(),
            format!("{}?{query}", self.uri.path()).into_bytes().into(),
            body,
        ]
    }
}

fn plain_json(body: &[u8]) -> Option<String> {
    let text = serde_json::from_slice::<&RawValue>(body).ok()?.get();
    let mut tokens =
        json::tokens(text).map(|token| &text[token]).filter(|token| !matches!(*token, "," | ":"));
    plain_value(tokens.next()?, &mut tokens, MAX_DEPTH)
}

/// The value that begins with `first`. A number keeps its digits, and members with one name their order.
fn plain_value<'a>(
    first: &str,
    rest: &mut impl Iterator<Item = &'a str>,
    depth: usize,
) -> Option<String> {
    let end = match first {
        "[" => "]",
        "{" => "}",
        _ if first.contains('\\') => {
            return Some(json::quoted(&serde_json::from_str::<String>(first).ok()?));
        }
        _ => return Some(first.to_owned()),
    };
    let (mut out, depth) = (first.to_owned(), depth.checked_sub(1)?);
    let mut members: Vec<(String, String)> = Vec::new();
    while let Some(token) = rest.next().filter(|token| *token != end) {
        let value = plain_value(token, rest, depth)?;
        match first {
            "[" => out.extend([&value, ","]),
            _ => members.push((value, plain_value(rest.next()?, rest, depth)?)),
        }
    }
    members.sort_by(|a, b| a.0.cmp(&b.0));
    members.iter().for_each(|(name, value)| out.extend([name, ":", value, ","]));
    out.truncate(out.trim_end_matches(',').len());
    Some(out + end)
}

/// Pairs that can fill one list keep their order: those of one name, and `a[]=1` beside `a=2` or `a[][b]=3`.
fn plain_form(text: &[u8]) -> String {
    let plain = |part: &[u8]| {
        let spaced: Vec<u8> =
            part.iter().map(|byte| if *byte == b'+' { b' ' } else { *byte }).collect();
        percent_encode(&Cow::from(percent_decode(&spaced)), NON_ALPHANUMERIC).to_string()
    };
    let pair = |pair: &[u8]| {
        pair.splitn(2, |byte| *byte == b'=').map(plain).collect::<Vec<String>>().join("=")
    };
    let mut pairs: Vec<String> =
        text.split(|byte| *byte == b'&').filter(|pair| !pair.is_empty()).map(pair).collect();
    pairs.sort_by_cached_key(|pair| {
        let name = pair.split('=').next().unwrap_or_default();
        name.split("%5B%5D").next().unwrap_or_default().to_owned()
    });
    pairs.join("&")
}

/// Each part after its length, in place of the boundary.
fn plain_multipart(body: &[u8], parameters: &str) -> Option<Vec<u8>> {
    let mut parameters = parameters.split(';').filter_map(|parameter| parameter.split_once('='));
    let boundary = parameters
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("boundary"))?
        .1
        .trim()
        .trim_matches('"');
    // RFC 2046 allows 70 characters.
    let delimiter: Vec<u8> =
        (1..=70).contains(&boundary.len()).then(|| format!("\r\n--{boundary}"))?.into();
    let (mut rest, mut out) = (body.strip_prefix(&delimiter[2..])?, b"multipart".to_vec());
    while !rest.starts_with(b"--") {
        let length = rest
            .windows(delimiter.len())
            .position(|window| window[0] == b'\r' && window == delimiter)?;
        out.extend((length as u64).to_be_bytes());
        out.extend_from_slice(&rest[..length]);
        rest = &rest[length + delimiter.len()..];
    }
    (rest.trim_ascii_end() == b"--").then_some(out)
}
