//! What a request says, before its handler is known.

use super::foreign_params::Sign;
use crate::input::{Fault, query::Pair};

/// The parameters that every list takes.
#[derive(Clone, Debug)]
pub(super) struct Asked {
    pub(crate) limit: Option<usize>,
    pub(crate) cursor: Option<String>,
    /// Whether the cursor came in the style's parameter for the items before it.
    pub(crate) is_before: bool,
    /// Whether the cursor came in the query, as that of a link does.
    pub(super) is_cursor_in_query: bool,
    /// Whether the filter is the body.
    pub(super) has_body: bool,
    /// Whether the page is to have a cursor for each item.
    pub(super) wants_item_cursors: bool,
}

impl Asked {
    /// That of a request with no body.
    #[inline]
    pub(super) fn new(limit: Option<usize>, cursor: Option<String>, is_before: bool) -> Self {
        let (is_cursor_in_query, has_body, wants_item_cursors) = (true, false, false);
        Self { limit, cursor, is_before, is_cursor_in_query, has_body, wants_item_cursors }
    }
}

/// What only a request from the builder says.
#[derive(Clone, Debug)]
pub(super) struct Built<Key> {
    /// The position, in the direction of [`Asked::is_before`].
    pub(super) key: Option<Key>,
    pub(super) sort: Option<String>,
    pub(super) offset: Option<usize>,
}

/// The parameters that the filter has no use for. Only the handler knows which it ignores.
///
/// Slices keep a request small. A handler's future holds it twice, and allocators are slower past 1 KiB.
#[derive(Clone, Debug)]
pub(super) struct Leftovers {
    /// Those that it refused as unknown.
    pub(super) unknown: Box<[Fault]>,
    /// Those that may ask for a later page.
    pub(super) foreign_params: Box<[(Pair, Sign)]>,
}

/// A filter, and what it was read from.
#[derive(Clone, Debug)]
pub(super) struct Reading<Filter> {
    pub(crate) filter: Filter,
    pub(super) leftovers: Leftovers,
    pub(crate) query: Vec<Pair>,
    /// See `Target::meaning`.
    pub(crate) meaning: Option<Vec<Pair>>,
}
