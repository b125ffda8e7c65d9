//! The store that replicas share.
//!
//! Each step is one script on one key, so it is atomic, and suits Redis Cluster. Times are Redis's.

use std::{fmt, sync::LazyLock, time::Duration};

use bytes::Bytes;
use redis::{Script, aio::ConnectionLike};

use super::{IdempotencyStore, RateLimitStore, StoreFuture, Tier};

/// `ARGV`: the expected record, milliseconds to live, and the new record unless it is removed.
static SWAP: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local held = redis.call('GET', KEYS[1])
        if held and held ~= ARGV[1] then return held end
        if ARGV[3] then
            redis.call('SET', KEYS[1], ARGV[3], 'PX', ARGV[2])
        else
            redis.call('DEL', KEYS[1])
        end
        return false",
    )
});

/// `ARGV`: each tier's limit and its window in microseconds. The key is a list of the times of
/// admitted requests in microseconds, newest first. Returns the wait, or 0.
static ADMIT: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local time = redis.call('TIME')
        local now = time[1] * 1000000 + time[2]
        local wait, most, longest = 0, 0, 0
        for i = 1, #ARGV, 2 do
            local limit, window = tonumber(ARGV[i]), tonumber(ARGV[i + 1])
            local nth = redis.call('LINDEX', KEYS[1], limit - 1)
            if nth then wait = math.max(wait, nth + window - now) end
            most, longest = math.max(most, limit), math.max(longest, window)
        end
        if wait > 0 then return wait end
        redis.call('LPUSH', KEYS[1], string.format('%.0f', now))
        redis.call('LTRIM', KEYS[1], 0, most - 1)
        redis.call('PEXPIRE', KEYS[1], string.format('%.0f', math.ceil(longest / 1000) + 1))
        return 0",
    )
});

/// Keeps its state in Redis 5 or later, under keys that begin with `api-envelope:`.
///
/// Give it a connection that reconnects by itself: a `ConnectionManager` or a `ClusterConnection`.
#[derive(Clone)]
pub struct RedisStore<C> {
    connection: C,
}

impl<C: ConnectionLike + Clone + Send + Sync + 'static> RedisStore<C> {
    /// A store on this connection.
    pub fn new(connection: C) -> Self {
        Self { connection }
    }
}

/// A connection's address can hold a password.
impl<C> fmt::Debug for RedisStore<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RedisStore").finish_non_exhaustive()
    }
}

impl<C: ConnectionLike + Clone + Send + Sync + 'static> IdempotencyStore for RedisStore<C> {
    fn swap<'a>(
        &'a self,
        key: &'a str,
        expected: &'a [u8],
        record: Option<&'a [u8]>,
        lifetime: Duration,
    ) -> StoreFuture<'a, Option<Bytes>> {
        Box::pin(async move {
            let mut call = SWAP.key(format!("api-envelope:idempotency:{key}"));
            call.arg(expected).arg(lifetime.as_nanos().div_ceil(1_000_000) as u64).arg(record);
            let held: Option<Vec<u8>> = call.invoke_async(&mut self.connection.clone()).await?;
            Ok(held.map(Bytes::from))
        })
    }
}

impl<C: ConnectionLike + Clone + Send + Sync + 'static> RateLimitStore for RedisStore<C> {
    fn admit<'a>(
        &'a self,
        limiter: &'a str,
        caller: &'a str,
        tiers: &'a [Tier],
    ) -> StoreFuture<'a, Option<Duration>> {
        Box::pin(async move {
            // A list has no room for a format version, so the key has it.
            let key = super::key(&[limiter.as_bytes(), caller.as_bytes()]);
            let mut call = ADMIT.key(format!("api-envelope:rate-limit:1:{key}"));
            for tier in tiers {
                call.arg(tier.limit).arg(tier.window.as_nanos().div_ceil(1000) as u64);
            }
            let wait: u64 = call.invoke_async(&mut self.connection.clone()).await?;
            Ok((wait > 0).then(|| Duration::from_micros(wait)))
        })
    }
}
