//! The addresses of the neighbouring pages.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::PageStyle;
use crate::input::query::Pair;

/// Proxies refuse large response headers: nginx at 4 KiB by default. The body has the cursors too.
const MAX_BYTES: usize = 3 * 1024;

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The request that a page answers, without its cursor.
#[derive(Clone, Debug)]
pub(super) struct Target {
    pub(super) style: PageStyle,
    pub(super) path: String,
    /// The query, without the page's own parameters.
    pub(super) filter: Vec<Pair>,
    /// The filter in its usual spelling, if the query has another or there is a body. A cursor is
    /// bound to that.
    pub(super) meaning: Option<Vec<Pair>>,
    /// This and the next are as the request gave them.
    pub(super) sort: Option<&'static str>,
    pub(super) limit: Option<usize>,
    #[cfg(feature = "seal")]
    pub(super) seal: Option<super::Seal>,
}

impl Target {
    /// `?` and the query of the page that a cursor leads to.
    pub(super) fn query(&self, cursor: &str, backward: bool) -> String {
        let (style, limit) = (&self.style, self.limit.map(|limit| limit.to_string()));
        let own = [
            (style.sort, self.sort),
            (style.limit, limit.as_deref()),
            (style.param_of(backward), Some(cursor)),
        ];
        let own = own.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let mut query = String::with_capacity(64 + cursor.len());
        for (name, value) in self.filter.iter().map(|(name, value)| (&**name, &**value)).chain(own)
        {
            query.push(if query.is_empty() { '?' } else { '&' });
            query.extend(utf8_percent_encode(name, IN_QUERY));
            query.push('=');
            query.extend(utf8_percent_encode(value, IN_QUERY));
        }
        query
    }

    /// The same after the path.
    pub(super) fn url(&self, cursor: &str, backward: bool) -> String {
        // A client would take what follows two slashes for a host.
        let guard =
            if matches!(self.path.as_bytes(), [b'/', b'/' | b'\\', ..]) { "/." } else { "" };
        [guard, &self.path, &self.query(cursor, backward)].concat()
    }

    /// The value of an RFC 8288 `link` header.
    pub(super) fn link(&self, next: Option<&str>, prev: Option<&str>) -> Option<String> {
        let mut header = String::new();
        for (cursor, backward, relation) in [(next, false, "next"), (prev, true, "prev")] {
            let Some(cursor) = cursor else { continue };
            // Only the query: a proxy can have changed the path, and the client knows which it used.
            let open = if header.is_empty() { "<" } else { ", <" };
            header.extend([open, &self.query(cursor, backward), ">; rel=\"", relation, "\""]);
        }
        (1..=MAX_BYTES).contains(&header.len()).then_some(header)
    }
}
