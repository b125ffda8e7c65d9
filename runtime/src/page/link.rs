//! The RFC 8288 `link` header of a page.

use std::fmt::Write as _;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::input::query::Pair;

/// Proxies refuse large response headers: nginx at 4 KiB by default. The body has the cursors too.
const MAX_BYTES: usize = 3 * 1024;

const IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// The request that a page answers, without its cursor.
#[derive(Clone, Debug)]
pub(super) struct Target {
    pub(super) path: String,
    pub(super) filter: Vec<Pair>,
    /// The filter in its usual spelling, if the request has another. A cursor is bound to that.
    pub(super) meaning: Option<Vec<Pair>>,
    /// As the request gave it.
    pub(super) limit: Option<usize>,
    #[cfg(feature = "seal")]
    pub(super) seal: Option<super::Seal>,
}

impl Target {
    pub(super) fn link(&self, next: Option<&str>, prev: Option<&str>) -> Option<String> {
        let mut header = String::new();
        for (cursor, relation) in [(next, "next"), (prev, "prev")] {
            let Some(cursor) = cursor else { continue };
            header.push_str(if header.is_empty() { "<" } else { ", <" });
            // Only the query: a proxy can have changed the path, and the client knows which it used.
            header.push('?');
            for (name, value) in &self.filter {
                let [name, value] = [name, value].map(|text| utf8_percent_encode(text, IN_QUERY));
                write!(header, "{name}={value}&").ok()?;
            }
            if let Some(limit) = self.limit {
                write!(header, "limit={limit}&").ok()?;
            }
            write!(header, "cursor={cursor}>; rel=\"{relation}\"").ok()?;
        }
        (1..=MAX_BYTES).contains(&header.len()).then_some(header)
    }
}
