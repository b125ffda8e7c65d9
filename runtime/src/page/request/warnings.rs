//! Warnings about a list that works, and that is probably not what its author meant.

use std::{
    fmt::Display,
    sync::{Mutex, PoisonError},
};

/// What one `#[paginated]` function has been warned of. The macro gives each function its own.
#[derive(Debug, Default)]
pub struct Warnings(Mutex<Vec<(&'static str, usize)>>);

impl Warnings {
    /// None so far.
    #[inline]
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// Logs the message, unless one with this topic has been logged. A topic is a word and a number, such
    /// as that of a sort. Both come from the program, so there are few.
    #[inline]
    pub(crate) fn once(&self, handler: &str, topic: (&'static str, usize), message: &dyn Display) {
        let mut given = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !given.contains(&topic) {
            given.push(topic);
            drop(given);
            tracing::warn!(target: "api_envelope", handler, "{message}");
        }
    }
}
