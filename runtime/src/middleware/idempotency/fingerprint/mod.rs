//! What makes two requests the same: their meaning where that is certain, and else their bytes.
//!
//! Each part of a request has one *plain* spelling for each meaning. That spelling can be longer than
//! what was sent, so it goes into the hash piece by piece, and is never held whole.

mod form;
mod json;
mod multipart;

use http::{HeaderMap, HeaderName, Method, Uri, header::CONTENT_TYPE};

use crate::middleware::store::Digest;

/// Takes a plain spelling, piece by piece.
type Sink<'a> = &'a mut dyn FnMut(&[u8]);

/// All of a request that counts, but for its body.
pub(super) struct Head {
    pub(super) method: Method,
    pub(super) uri: Uri,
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

    pub(super) fn query(&self) -> &str {
        self.uri.query().unwrap_or_default()
    }

    /// The fingerprint of a new record. `digest` holds whose key it is.
    pub(super) fn by_meaning(&self, mut digest: Digest, body: &[u8]) -> [u8; 32] {
        digest.part(self.method.as_str().as_bytes());
        add_target(&mut digest, self.uri.path().as_bytes(), self.query());
        self.add_body(&mut digest, body);
        self.headers.iter().for_each(|lines| digest.part(lines));
        digest.finish()
    }

    /// A record can also hold the fingerprint of the bytes as they were sent.
    pub(super) fn as_sent(&self, mut digest: Digest, body: &[u8]) -> [u8; 32] {
        digest.part(self.method.as_str().as_bytes());
        digest.part(format!("{}?{}", self.uri.path(), self.query()).as_bytes());
        digest.part(body);
        digest.finish()
    }

    pub(super) fn add_body(&self, digest: &mut Digest, body: &[u8]) {
        let (media, parameters) =
            self.content_type.split_once(';').unwrap_or((&self.content_type, ""));
        let added: Option<()> = match &*media.trim().to_ascii_lowercase() {
            media if media == "application/json" || media.ends_with("+json") => {
                json::Plain::new(body)
                    .map(|json| digest.part_in_pieces(json.len(), |sink| json.write(sink)))
            }
            "application/x-www-form-urlencoded" => {
                form::Plain::new(body).map(|form| add_measured(digest, |sink| form.write(sink)))
            }
            media if media.starts_with("multipart/") => multipart::Plain::new(body, parameters)
                .map(|parts| add_measured(digest, |sink| parts.write(sink))),
            _ => None,
        };
        added.unwrap_or_else(|| digest.part(body));
    }
}

pub(super) fn add_target(digest: &mut Digest, path: &[u8], query: &str) {
    let plain = form::Plain::new(query.as_bytes());
    add_measured(digest, |sink| {
        sink(path);
        sink(b"?");
        plain.iter().for_each(|query| query.write(sink));
    });
}

/// A part's length comes before it, so `write` runs once to measure it.
fn add_measured(digest: &mut Digest, write: impl Fn(Sink<'_>)) {
    let mut length: usize = 0;
    write(&mut |piece: &[u8]| length += piece.len());
    digest.part_in_pieces(length, write);
}
