//! Remembers what a warning was logged for, so that each thing gets one.

use std::sync::{Mutex, PoisonError};

use super::insert_sorted;

/// A field or a hand-written error can make up codes without end.
const MAX_WARNINGS: usize = 256;

/// The things are sorted.
#[derive(Debug, Default)]
pub(crate) struct WarnedOf<T>(Mutex<Vec<T>>);

impl<T: Ord> WarnedOf<T> {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// Returns whether to warn of it: it is new, and there have not been too many.
    pub(crate) fn add(&self, thing: T) -> bool {
        let mut things = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        things.len() < MAX_WARNINGS && insert_sorted(&mut things, thing)
    }
}
