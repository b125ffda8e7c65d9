//! The arguments of one `#[paginated]`.

use std::fmt;

use super::state::ListState;

/// Those that do not depend on the key's type.
#[derive(Debug)]
pub struct Spec {
    /// The handler's name, for the log.
    pub handler: &'static str,
    /// What the items are sorted by.
    pub order: Order,
    /// The page size where the request names none.
    pub default_limit: usize,
    /// The largest page.
    pub max_limit: usize,
    /// The most rows that a numbered page skips, if the list has such pages.
    pub max_offset: Option<usize>,
    /// Query parameters that a cursor is not bound to.
    pub ignore: &'static [&'static str],
    /// Whether pages have a `prev_cursor`.
    pub backward: bool,
    /// This list's name for the member that holds the items.
    pub items: Option<&'static str>,
}

impl Spec {
    /// Stands for the arguments of a function that has a mistake.
    pub const PLACEHOLDER: Self = Self {
        handler: "",
        order: Order::Opaque,
        default_limit: 1,
        max_limit: 1,
        max_offset: None,
        ignore: &[],
        backward: false,
        items: None,
    };
}

/// What the items are sorted by.
#[derive(Clone, Copy, Debug)]
pub enum Order {
    /// `sort(...)`, most significant first.
    Fixed(&'static [SortField]),
    /// `sort_by`. The first is the default.
    Chosen(&'static [NamedSort]),
    /// The source's own order.
    Opaque,
}

/// One variant of a `Sort`.
#[derive(Debug)]
pub struct NamedSort {
    /// What a client calls it.
    pub name: &'static str,
    /// Most significant first.
    pub fields: &'static [SortField],
    /// The same sort in reverse, if it is `reversible`. Its name begins with `-`.
    pub reversed: Option<&'static NamedSort>,
}

impl NamedSort {
    /// This sort, or its reverse.
    #[inline]
    pub(crate) fn facing(&self, is_reversed: bool) -> &Self {
        self.reversed.filter(|_| is_reversed).unwrap_or(self)
    }
}

/// One entry of `sort(...)`.
#[derive(Debug)]
pub struct SortField {
    /// The field of the item.
    pub field: &'static str,
    /// Its column in the query.
    pub column: &'static str,
    /// Whether larger values come first.
    pub descending: bool,
    /// Whether NULLs come after all values, if the sort says so. Otherwise the database decides.
    pub nulls_last: Option<bool>,
}

impl SortField {
    /// As it is written in `sort(...)`.
    #[inline]
    pub(crate) fn direction(&self) -> &'static str {
        match (self.descending, self.nulls_last) {
            (false, None) => "asc",
            (false, Some(false)) => "asc_nulls_first",
            (false, Some(true)) => "asc_nulls_last",
            (true, None) => "desc",
            (true, Some(false)) => "desc_nulls_first",
            (true, Some(true)) => "desc_nulls_last",
        }
    }
}

/// As it is written in `sort(...)`.
impl fmt::Display for SortField {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.field, self.direction())
    }
}

/// Those that are functions of the key, and the state that the function keeps between requests.
#[derive(Debug)]
pub struct Hooks<Key> {
    /// With `sort_by`, the number of a key's sort.
    pub choice_of: Option<fn(&Key) -> usize>,
    /// Reads a token of the API's own.
    pub read_cursor: Option<fn(&str) -> Option<Key>>,
    /// Writes one.
    pub write_cursor: Option<fn(&Key) -> String>,
    /// What the function remembers.
    pub state: &'static ListState,
}

impl<Key> Clone for Hooks<Key> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Key> Copy for Hooks<Key> {}
