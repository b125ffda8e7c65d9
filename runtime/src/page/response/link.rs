//! The addresses of the neighbouring pages.

use std::{fmt::Write as _, mem};

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::{input::query::Pair, page::PageStyle};

/// Proxies refuse large response headers: nginx at 4 KiB by default. The body has the cursors too.
const MAX_BYTES: usize = 3 * 1024;

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// What would end a link, for this crate's client or for one that splits the header at `,` and `;`.
const IN_PATH: &AsciiSet =
    &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>').add(b'\\').add(b',').add(b';');

/// The request that a page answers, without its cursor, its page number or its offset.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub(crate) style: PageStyle,
    /// That of the URL, or else the name that the builder was given.
    pub(crate) path: String,
    pub(crate) has_url: bool,
    /// The query, without the page's own parameters. With no URL, it is the members of the filter's JSON.
    pub(crate) filter: Vec<Pair>,
    /// The filter in its usual spelling, if the query has another or there is a body. A cursor is
    /// bound to that.
    pub(crate) meaning: Option<Vec<Pair>>,
    /// This and the next two are as the request gave them.
    pub(crate) sort: Option<&'static str>,
    pub(crate) order: Option<&'static str>,
    pub(crate) limit: Option<usize>,
    /// Whether the contract sends the `link` header.
    pub(crate) sends_link: bool,
    #[cfg(feature = "seal")]
    pub(crate) seal: Option<crate::page::Seal>,
}

impl Target {
    /// `?` and the query of the page that a cursor leads to.
    #[inline]
    pub(crate) fn query(&self, cursor: &str, backward: bool) -> String {
        let mut query = String::with_capacity(64 + cursor.len());
        self.push_query(cursor, backward, &mut query);
        query
    }

    #[inline]
    fn push_query(&self, cursor: &str, backward: bool, out: &mut String) {
        let (style, mut joint) = (&self.style, '?');
        let mut push_name = |name: &str, out: &mut String| {
            out.push(mem::replace(&mut joint, '&'));
            push_encoded(name, out);
            out.push('=');
        };
        let filter = self.filter.iter().map(|(name, value)| (&**name, &**value));
        let sort = self.sort.map(|sort| (style.sort, sort));
        for (name, value) in filter.chain(sort).chain(style.order.zip(self.order)) {
            push_name(name, out);
            push_encoded(value, out);
        }
        if let Some(limit) = self.limit {
            push_name(style.limit, out);
            let _ = write!(out, "{limit}");
        }
        push_name(style.param_of(backward), out);
        push_encoded(cursor, out);
    }

    /// The same after the path.
    #[inline]
    pub(super) fn url(&self, cursor: &str, backward: bool) -> String {
        [self.guard(), &self.path, &self.query(cursor, backward)].concat()
    }

    /// What goes before a path that begins a reference. A client would take what follows two slashes for a host.
    #[inline]
    fn guard(&self) -> &'static str {
        if matches!(self.path.as_bytes(), [b'/', b'/' | b'\\', ..]) { "/." } else { "" }
    }

    /// The value of an RFC 8288 `link` header.
    #[inline]
    pub(crate) fn link(&self, next: Option<&str>, prev: Option<&str>) -> Option<String> {
        if !self.has_url {
            return None;
        }
        let mut header = String::new();
        for (cursor, backward, relation) in [(next, false, "next"), (prev, true, "prev")] {
            let Some(cursor) = cursor else { continue };
            header.reserve(96 + cursor.len());
            header.push_str(if header.is_empty() { "<" } else { ", <" });
            // By default only the query: a proxy can have changed the path, and the client knows which it used.
            if let Some(base) = self.style.link_base.map(|base| base.trim_end_matches('/')) {
                header.push_str(if base.is_empty() { self.guard() } else { base });
                // Without a slash, a path would continue the base's host.
                header.push_str(if self.path.starts_with('/') { "" } else { "/" });
                header.extend(utf8_percent_encode(&self.path, IN_PATH));
            }
            self.push_query(cursor, backward, &mut header);
            header.extend([">; rel=\"", relation, "\""]);
        }
        (1..=MAX_BYTES).contains(&header.len()).then_some(header)
    }
}

#[inline]
fn push_encoded(text: &str, out: &mut String) {
    out.extend(utf8_percent_encode(text, IN_QUERY));
}
