//! The headers that tell a client its limits: those of draft-ietf-httpapi-ratelimit-headers, and the usual three.

use std::time::Duration;

use http::{HeaderMap, HeaderValue};

use crate::{
    envelope::headers::RATE_LIMIT,
    middleware::store::{Tier, Usage},
};

/// One limiter's tiers, with a caller's usage of each if the store told it.
#[derive(Default)]
pub(crate) struct Fields(pub(super) Vec<(Tier, Option<Usage>)>);

fn seconds(duration: Duration) -> u64 {
    duration.as_millis().div_ceil(1000) as u64
}

impl Fields {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The lists of stacked limiters add up, and the usual three are those of the tier with the least left.
    pub(crate) fn add_to(&self, headers: &mut HeaderMap) {
        let [policies, states, limit, remaining, reset] = RATE_LIMIT;
        for (tier, usage) in &self.0 {
            let name = format!("\"{}-in-{}s\"", tier.limit, tier.window.as_secs_f64());
            let mut list = |header, item: String| {
                let earlier = headers.get(header).and_then(|items| items.to_str().ok());
                let items = earlier.map_or(item.clone(), |earlier| format!("{earlier}, {item}"));
                HeaderValue::try_from(items).map(|items| headers.try_insert(header, items)).ok();
            };
            list(&policies, format!("{name};q={};w={}", tier.limit, seconds(tier.window)));
            let Some(usage) = usage else { continue };
            let (left, wait) =
                (u64::from(tier.limit.saturating_sub(usage.requests)), seconds(usage.reset));
            list(&states, format!("{name};r={left};t={wait}"));

            let [had_left, had_wait] = [&remaining, &reset]
                .map(|header| headers.get(header)?.to_str().ok()?.parse::<u64>().ok());
            if had_left.is_none_or(|had| left < had || left == had && Some(wait) > had_wait) {
                for (header, number) in
                    [(&limit, tier.limit.into()), (&remaining, left), (&reset, wait)]
                {
                    _ = headers.try_insert(header, number.into());
                }
            }
        }
    }
}
