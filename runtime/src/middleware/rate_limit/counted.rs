//! The limiters that have counted a request. It carries them in an extension.

use std::sync::Arc;

use super::RateLimit;

/// Each limiter with the caller that it counted. Middleware between two limiters can change the caller.
#[derive(Clone, Debug, Default)]
pub(crate) struct Counted(Vec<(RateLimit, String)>);

impl Counted {
    /// The last limiter that has counted this caller where `limiter` would: in one store, under one name
    /// and by the same tiers.
    pub(super) fn earlier(&self, limiter: &RateLimit, caller: &str) -> Option<&RateLimit> {
        let own = &*limiter.0;
        let is_same = |(other, counted): &&(RateLimit, String)| {
            Arc::ptr_eq(&other.0.store, &own.store)
                && (&other.0.name, &other.0.tiers, &**counted) == (&own.name, &own.tiers, caller)
        };
        self.0.iter().rfind(is_same).map(|(other, _)| other)
    }

    pub(super) fn add(&mut self, limiter: &RateLimit, caller: String) {
        self.0.push((limiter.clone(), caller));
    }
}
