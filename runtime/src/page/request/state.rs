//! What one `#[paginated]` function remembers between requests. None of it changes a page.

use std::{
    any::Any,
    fmt::Display,
    sync::{Arc, Mutex, PoisonError, atomic::AtomicI32},
};

/// The macro gives each function its own.
#[derive(Debug, Default)]
pub struct ListState {
    /// The topic of each warning that was logged.
    warnings: Mutex<Vec<(&'static str, usize)>>,
    /// For how many more pages SQLite's planner need not see the values of the SELECT. Below zero, it counts
    /// the pages that must show them. At zero, a page asks the database.
    #[cfg_attr(not(feature = "sql"), allow(dead_code))]
    pub(crate) pages_with_hidden_values: AtomicI32,
    /// The statements that `page.fetch` has written lately. Their type is the adapter's.
    #[cfg_attr(not(feature = "sql"), allow(dead_code))]
    pub(crate) statements: Mutex<Vec<Arc<dyn Any + Send + Sync>>>,
}

impl ListState {
    /// The state before the first request.
    #[inline]
    pub const fn new() -> Self {
        Self {
            warnings: Mutex::new(Vec::new()),
            pages_with_hidden_values: AtomicI32::new(0),
            statements: Mutex::new(Vec::new()),
        }
    }

    /// Warns of a list that works, and that is probably not what its author meant, unless a warning with this
    /// topic has been logged. A topic is a word and a number, such as that of a sort. Both come from the
    /// program, so there are few.
    #[inline]
    pub(crate) fn warn_once(
        &self,
        handler: &str,
        topic: (&'static str, usize),
        message: &dyn Display,
    ) {
        let mut given = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !given.contains(&topic) {
            given.push(topic);
            drop(given);
            tracing::warn!(target: "api_envelope", handler, "{message}");
        }
    }
}
