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
}

/// As it is written in `sort(...)`.
impl fmt::Display for SortField {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.field, if self.descending { "desc" } else { "asc" })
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
