//! The limiters that have counted a request. It carries them in an extension.

use std::{borrow::Cow, sync::Arc};

use super::RateLimit;
use crate::middleware::store::Tier;

#[derive(Clone, Debug, Default)]
pub(crate) struct Counted(Vec<Count>);

#[derive(Clone, Debug)]
struct Count {
    limiter: RateLimit,
    /// Middleware between two limiters can change the caller.
    caller: String,
    /// The tiers, if they were chosen for this request.
    chosen: Option<Vec<Tier>>,
}

impl Counted {
    /// The last limiter that has counted this caller where `limiter` would: in one store, under one name
    /// and by the same tiers.
    pub(super) fn earlier(
        &self,
        limiter: &RateLimit,
        caller: &str,
        tiers: &[Tier],
    ) -> Option<&RateLimit> {
        let is_same = |count: &&Count| {
            let (own, other) = (&*limiter.0, &*count.limiter.0);
            Arc::ptr_eq(&other.store, &own.store)
                && (&other.name, &*count.caller) == (&own.name, caller)
                && count.chosen.as_ref().unwrap_or(&other.tiers) == tiers
        };
        self.0.iter().rfind(is_same).map(|count| &count.limiter)
    }

    pub(super) fn add(&mut self, limiter: &RateLimit, caller: String, tiers: Cow<'_, [Tier]>) {
        let chosen = if let Cow::Owned(chosen) = tiers { Some(chosen) } else { None };
        self.0.push(Count { limiter: limiter.clone(), caller, chosen });
    }
}
