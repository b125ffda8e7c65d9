/// The arguments of one `#[paginated]`.
#[derive(Debug)]
pub struct Spec {
    /// The handler's name, for the log.
    pub handler: &'static str,
    /// The order, most significant first.
    pub sort: &'static [SortField],
    /// The page size where the request names none.
    pub default_limit: usize,
    /// The largest page.
    pub max_limit: usize,
    /// Query parameters that a cursor is not bound to.
    pub ignore: &'static [&'static str],
    /// Whether pages have a `prev_cursor`.
    pub backward: bool,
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
