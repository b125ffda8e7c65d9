//! Signs that other middleware is on the wrong side of the layer.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

#[derive(Clone, Copy)]
pub(crate) enum Misorder {
    CorsInside,
    CompressionInside,
    TimeLimitOutside,
    BodyLimitOutside,
    RequestIdOutside,
}

impl Misorder {
    fn advice(self) -> &'static str {
        match self {
            Self::CorsInside => {
                "CORS is inside the contract's layer, so a browser cannot read the answer to a panic, a time-out or a body over the limit; add CORS after the layer"
            }
            Self::CompressionInside => {
                "an error was compressed inside the contract's layer, and its text is lost; add compression after the layer"
            }
            Self::TimeLimitOutside => {
                "a request was dropped before its answer; if that was no client hanging up but a time limit outside the contract's layer, its answer is no envelope: add it before the layer, or use `layer.timeout`"
            }
            Self::BodyLimitOutside => {
                "a body limit is outside the contract's layer, so its 413 is no envelope; add it before the layer, or use `layer.max_request_bytes`"
            }
            Self::RequestIdOutside => {
                "a request came with an id, and got another; if a proxy or middleware of yours sets it, call `contract.trust_request_id()`"
            }
        }
    }
}

/// Which signs one layer has warned of.
#[derive(Debug, Default)]
pub(crate) struct Warned(AtomicU8);

impl Warned {
    /// Warns, unless that was done before or `is_seen` denies it.
    #[inline]
    pub(crate) fn once(&self, sign: Misorder, is_seen: impl FnOnce() -> bool) {
        let bit = 1 << sign as u8;
        if self.0.load(Relaxed) & bit == 0 && is_seen() && self.0.fetch_or(bit, Relaxed) & bit == 0
        {
            // It is about the service, not about the request that showed it.
            tracing::warn!(target: "api_envelope", parent: None, "{}", sign.advice());
        }
    }
}
