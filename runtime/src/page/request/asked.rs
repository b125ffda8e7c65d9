//! What a request says, before its handler is known.

use super::foreign_params::Sign;
use crate::input::{Fault, query::Pair};

/// The page's own parameters.
#[derive(Clone, Debug)]
pub(super) struct Asked {
    pub(crate) limit: Option<usize>,
    pub(crate) cursor: Option<String>,
    /// Whether the cursor came in the style's parameter for the items before it.
    pub(crate) is_before: bool,
    /// Each value of the sort's parameter. Only the handler knows whether it takes that.
    pub(crate) sorts: Box<[String]>,
    /// Whether the filter is the body.
    pub(super) has_body: bool,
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

/// The sort's parameter belongs to the filter, unless the handler has `sort_by`. So a request that has
/// it is read both ways. This is the reading that is not in force.
#[derive(Clone, Debug)]
pub(super) enum AlternateReading<Filter> {
    None,
    /// For a handler with `sort_by`.
    Sorted(Box<Result<Reading<Filter>, Fault>>),
    /// For any other.
    Unsorted(Box<Fault>),
}
