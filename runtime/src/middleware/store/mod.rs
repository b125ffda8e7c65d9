//! Where idempotency records and rate limits are kept.
//!
//! `in_memory` and `redis` on each middleware need nothing from here. Use this module to size a
//! [`MemoryStore`], or to write a store of your own.

mod expiring;
mod memory;
#[cfg(feature = "redis")]
mod redis;

use std::{error::Error, future::poll_fn, pin::Pin, task::Poll, time::Duration};

#[cfg(feature = "idempotency")]
use sha2::Digest as _;

pub use self::memory::MemoryStore;
#[cfg(feature = "redis")]
pub use self::redis::RedisStore;
#[cfg(all(
    feature = "idempotency",
    any(feature = "mysql", feature = "postgres", feature = "sqlite")
))]
pub use crate::adapters::sqlx::store::{SqlStore, StoreDatabase};
use crate::error::{Builtin, BuiltinError};

/// What a store's method returns. An error is logged, and answered with 503.
pub type StoreFuture<'a, T> =
    Pin<Box<dyn Future<Output = Result<T, Box<dyn Error + Send + Sync>>> + Send + 'a>>;

/// Keeps idempotency records, which are opaque bytes. Claiming, renewing, completing and releasing a
/// key are all this one step.
#[cfg(feature = "idempotency")]
pub trait IdempotencyStore: Send + Sync + 'static {
    /// In one atomic step: if `key` holds nothing, or holds `expected`, makes it hold `record` for
    /// `lifetime` and returns `None`. If `record` is `None`, that removes it. If `key` holds anything
    /// else, changes nothing and returns that.
    fn swap<'a>(
        &'a self,
        key: &'a str,
        expected: &'a [u8],
        record: Option<&'a [u8]>,
        lifetime: Duration,
    ) -> StoreFuture<'a, Option<bytes::Bytes>>;
}

/// Keeps the times of admitted requests.
#[cfg(feature = "rate-limit")]
pub trait RateLimitStore: Send + Sync + 'static {
    /// In one atomic step: if each tier has had fewer than its limit of this caller's requests in
    /// its window, counts this one and returns `None`. Otherwise counts nothing, and returns how
    /// long it is until all tiers have room.
    ///
    /// Each `limiter` has counts of its own. `caller` can be a token: store only a hash of it.
    ///
    /// With [`tiers_by`](crate::RateLimit::tiers_by), `tiers` can change between two calls for one caller.
    /// The requests that are held then count against the new tiers, and are kept for their longest window.
    fn admit<'a>(
        &'a self,
        limiter: &'a str,
        caller: &'a str,
        tiers: &'a [Tier],
    ) -> StoreFuture<'a, Option<Duration>>;

    /// As [`admit`](Self::admit), and also gives each tier's usage after this request, for
    /// [`RateLimit::headers`](crate::RateLimit::headers). By default it gives none.
    fn admit_with_usage<'a>(
        &'a self,
        limiter: &'a str,
        caller: &'a str,
        tiers: &'a [Tier],
    ) -> StoreFuture<'a, (Option<Duration>, Vec<Usage>)> {
        Box::pin(async move { Ok((self.admit(limiter, caller, tiers).await?, Vec::new())) })
    }
}

/// What one caller has used of one tier.
#[cfg(feature = "rate-limit")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    pub(crate) requests: u32,
    pub(crate) reset: Duration,
}

#[cfg(feature = "rate-limit")]
impl Usage {
    /// This many `requests` are in the window, and the oldest leaves it after `reset`.
    pub fn new(requests: u32, reset: Duration) -> Self {
        Self { requests, reset }
    }
}

/// A number of requests in a rolling window.
#[cfg(feature = "rate-limit")]
#[derive(Clone, Copy, Debug, Eq)]
pub struct Tier {
    pub(crate) limit: u32,
    pub(crate) window: Duration,
    /// Whether the caller's earlier requests may have been admitted by other tiers.
    #[cfg_attr(not(feature = "redis"), allow(dead_code))]
    pub(crate) can_change: bool,
}

/// Two tiers are equal if their limits and their windows are.
#[cfg(feature = "rate-limit")]
impl PartialEq for Tier {
    fn eq(&self, other: &Self) -> bool {
        (self.limit, self.window) == (other.limit, other.window)
    }
}

#[cfg(feature = "rate-limit")]
impl Tier {
    /// How many requests, 1 or more.
    pub fn limit(&self) -> u32 {
        self.limit
    }

    /// In how long.
    pub fn window(&self) -> Duration {
        self.window
    }
}

/// How long a store has to answer, unless a middleware is told otherwise.
pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);

/// Every duration that is a setting must be one that all stores can hold.
pub(crate) fn check_duration(what: &str, duration: Duration) -> Result<(), String> {
    let range = Duration::from_millis(1)..=Duration::from_secs(366 * 24 * 3600);
    let flaw = || format!("{what} is 1 ms to 366 days, not {duration:?}");
    range.contains(&duration).then_some(()).ok_or_else(flaw)
}

#[cfg(feature = "idempotency")]
#[track_caller]
pub(crate) fn assert_duration(what: &str, duration: Duration) {
    if let Err(flaw) = check_duration(what, duration) {
        panic!("{flaw}");
    }
}

/// Waits for a store. A failure or silence is a 503 that tells the client to wait `retry_after`.
pub(crate) async fn ask<T>(
    mut step: StoreFuture<'_, T>,
    timeout: Duration,
    retry_after: Duration,
) -> Result<T, BuiltinError> {
    // A store in memory is ready at once, and is spared the timer.
    let answer = match poll_fn(|cx| Poll::Ready(step.as_mut().poll(cx))).await {
        Poll::Ready(answer) => answer,
        Poll::Pending => tokio::time::timeout(timeout, step)
            .await
            .unwrap_or_else(|_| Err(format!("the store did not answer within {timeout:?}").into())),
    };
    answer.map_err(|cause| unavailable(cause, retry_after))
}

/// The 503 for a store that failed. Only the log gets the cause.
pub(crate) fn unavailable(
    cause: impl Into<super::BoxError>,
    retry_after: Duration,
) -> BuiltinError {
    BuiltinError::new(Builtin::Unavailable).with_retry_after(retry_after).with_source(cause)
}

/// SHA-256 of several parts, each after its length, so that no two lists give one input.
#[cfg(feature = "idempotency")]
#[derive(Clone)]
pub(crate) struct Digest(sha2::Sha256);

#[cfg(feature = "idempotency")]
impl Digest {
    pub(crate) fn of(parts: &[&[u8]]) -> Self {
        let mut digest = Self(sha2::Sha256::default());
        parts.iter().for_each(|part| digest.part(part));
        digest
    }

    pub(crate) fn part(&mut self, part: &[u8]) {
        self.part_in_pieces(part.len(), |sink| sink(part));
    }

    /// Adds one part of this length, whose pieces `write` gives.
    pub(crate) fn part_in_pieces(
        &mut self,
        length: usize,
        write: impl FnOnce(&mut dyn FnMut(&[u8])),
    ) {
        self.0.update((length as u64).to_be_bytes());
        write(&mut |piece: &[u8]| self.0.update(piece));
    }

    pub(crate) fn finish(self) -> [u8; 32] {
        self.0.finalize().into()
    }

    /// The hash as text, for the name of a record.
    pub(crate) fn text(self) -> String {
        base64::Engine::encode(&base64::engine::general_purpose::URL_SAFE_NO_PAD, self.finish())
    }
}
