//! The request that may use a key after one that was sent somewhere else.
//!
//! Two responses ask the client for another request, and do not show that no work was done: a 307 or
//! 308, and a 405 with no `allow`. Each is stored like any other, with a note that says which request
//! follows it. That request gets the key's next record. The note is a hash, so it shows no URL.

use std::sync::OnceLock;

use http::{HeaderMap, StatusCode, header, response};
use percent_encoding::percent_decode_str;

use super::fingerprint::{self, Head};
use crate::middleware::store::Digest;

/// How many requests can follow the first. Browsers stop at this many redirects.
pub(super) const MAX: u8 = 20;

/// A request, as one that can have a follow-up or be one.
pub(super) struct Sent<'a> {
    head: &'a Head,
    hosts: &'a Hosts,
    body: &'a [u8],
    /// It holds whose key it is, and the method.
    digest: Digest,
    /// The same, and the body. Few requests need it.
    with_body: OnceLock<Digest>,
}

/// The names under which the client can have reached this server.
pub(super) struct Hosts([Option<http::HeaderValue>; 2]);

impl Hosts {
    pub(super) fn of(headers: &HeaderMap) -> Self {
        Self([headers.get(header::HOST).cloned(), headers.get("x-forwarded-host").cloned()])
    }
}

impl<'a> Sent<'a> {
    /// `digest` holds whose key it is.
    pub(super) fn new(
        head: &'a Head,
        hosts: &'a Hosts,
        body: &'a [u8],
        mut digest: Digest,
    ) -> Self {
        digest.part(head.method.as_str().as_bytes());
        Self { head, hosts, body, digest, with_body: OnceLock::new() }
    }

    /// The note for a response that redirects this request to another URL.
    pub(super) fn note_of_redirect(&self, response: &response::Parts) -> Option<String> {
        let keeps_request = [StatusCode::TEMPORARY_REDIRECT, StatusCode::PERMANENT_REDIRECT];
        let location = response
            .headers
            .get(header::LOCATION)
            .filter(|_| keeps_request.contains(&response.status))?;
        let location = str::from_utf8(location.as_bytes()).ok()?;
        let (host, path, query) = resolve(location, self.head.uri.path(), self.head.query());
        let host = host.filter(|host| self.hosts().all(|own| own != *host));
        let note = self.at(&host.unwrap_or_default(), &path, query);
        // A redirect to the request's own URL is replayed like any other response.
        (!self.is_follow_up(&note)).then_some(note)
    }

    /// The note for a 405. A request with another method or another path follows it.
    pub(super) fn note_of_wrong_method(&self) -> String {
        let mut digest = self.digest.clone();
        digest.part(self.head.uri.path().as_bytes());
        format!("not {}", digest.text())
    }

    pub(super) fn is_follow_up(&self, note: &str) -> bool {
        if note.starts_with("not ") {
            return note != self.note_of_wrong_method();
        }
        let mut hosts = [String::new()].into_iter().chain(self.hosts());
        hosts.any(|host| note == self.at(&host, self.head.uri.path(), self.head.query()))
    }

    /// The note that this request matches if it is sent to that URL. An empty host stands for any.
    fn at(&self, host: &str, path: &str, query: &str) -> String {
        let with_body = self.with_body.get_or_init(|| {
            let mut digest = self.digest.clone();
            self.head.add_body(&mut digest, self.body);
            digest
        });
        let mut digest = with_body.clone();
        digest.part(host.as_bytes());
        // A client escapes what a `location` should have escaped.
        let path: Vec<u8> = percent_decode_str(path).collect();
        fingerprint::add_target(&mut digest, &path, query);
        format!("only {}", digest.text())
    }

    fn hosts(&self) -> impl Iterator<Item = String> {
        let named = self.hosts.0.iter().filter_map(|host| host.as_ref()?.to_str().ok());
        // Each proxy can add a name, and the first is the client's.
        let named = named.filter_map(|list| list.split(',').next());
        named.chain(self.head.uri.authority().map(|authority| authority.as_str())).map(plain_host)
    }
}

fn plain_host(authority: &str) -> String {
    let host = authority.rsplit('@').next().unwrap_or_default().trim();
    host.strip_suffix(":80").or(host.strip_suffix(":443")).unwrap_or(host).to_ascii_lowercase()
}

/// The host, the path and the query that `location` names, as section 5.2 of RFC 3986 has it.
fn resolve<'a>(location: &'a str, path: &str, query: &'a str) -> (Option<String>, String, &'a str) {
    let location = location.split('#').next().unwrap_or_default();
    let (place, new_query) = match location.split_once('?') {
        Some((place, new_query)) => (place, Some(new_query)),
        None => (location, None),
    };
    if place.is_empty() {
        return (None, path.to_owned(), new_query.unwrap_or(query));
    }
    let place = place
        .split_once(':')
        .filter(|(scheme, _)| !scheme.contains('/'))
        .map_or(place, |(_, rest)| rest);
    let (host, whole): (Option<String>, String) = match place.strip_prefix("//") {
        Some(rest) => {
            let (authority, whole) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
            (Some(plain_host(authority)), whole.to_owned())
        }
        None if place.starts_with('/') => (None, place.to_owned()),
        None => (None, format!("{}/{place}", path.rsplit_once('/').unwrap_or_default().0)),
    };
    (host, without_dots(&whole), new_query.unwrap_or_default())
}

fn without_dots(path: &str) -> String {
    let mut kept: Vec<&str> = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => _ = kept.pop(),
            _ => kept.push(segment),
        }
    }
    if path.ends_with("/.") || path.ends_with("/..") {
        kept.push("");
    }
    format!("/{}", kept.join("/"))
}
