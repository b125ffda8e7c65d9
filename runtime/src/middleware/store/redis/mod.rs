//! The store that replicas share.
//!
//! Each step is one script on one key, so it is atomic, and suits Redis Cluster. Times are Redis's.

mod script;

use std::{
    any::TypeId,
    fmt,
    hash::{BuildHasher, RandomState},
    sync::LazyLock,
    time::Duration,
};

use bytes::Bytes;
use redis::{
    FromRedisValue, RedisError, RedisResult,
    aio::{ConnectionLike, MultiplexedConnection},
};

use self::script::{Call, Script};
use super::{IdempotencyStore, RateLimitStore, StoreFuture, Tier, Usage};

/// How often a step is sent again on a new connection.
const RECONNECTS: u32 = 3;
/// How often it is sent again after the connection's own time limit, which is 500 ms by default. The
/// middleware's limit usually ends that sooner.
const RESENDS: u32 = 120;

/// `ARGV`: the expected record, milliseconds to live, and the new record unless it is removed. A full
/// Redis refuses only a script's first write, and never a `DEL`, so a holder can always store its result.
static SWAP: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local held = redis.call('GET', KEYS[1])
        if held and held ~= ARGV[1] then return held end
        if held then redis.call('DEL', KEYS[1]) end
        if ARGV[3] then redis.call('SET', KEYS[1], ARGV[3], 'PX', ARGV[2]) end
        return false",
    )
});

/// The key is a list of the times of admitted requests in microseconds, newest first. Each has a fraction
/// that tells whose it is.
///
/// `ARGV`: the fraction, whether to take back an earlier try, whether to give the usage, whether the tiers can
/// change, and each tier's limit and window in microseconds; with no tier it only takes back. Returns the wait or
/// 0, and then each tier's requests and reset.
///
/// Tiers that have changed can need the list for longer than those that wrote it, so their refusal lengthens its
/// life. Before Redis 7, which has `GT`, that can also shorten it. Any other refusal writes nothing.
static ADMIT: LazyLock<Script> = LazyLock::new(|| {
    Script::new(
        "local list, mark = KEYS[1], ARGV[1]
        if ARGV[2] == '1' then
            for _, entry in ipairs(redis.call('LRANGE', list, 0, 9999)) do
                if entry:sub(-#mark) == mark then redis.call('LREM', list, 1, entry) break end
            end
        end
        if #ARGV == 4 then return {0} end
        local time = redis.call('TIME')
        local now = time[1] * 1000000 + time[2]
        local function left(index, window)
            local entry = redis.call('LINDEX', list, index)
            return entry and tonumber(entry:match('^%d+')) + window - now or 0
        end
        local function within(window, most)
            local low, high = 0, math.min(most, redis.call('LLEN', list))
            while low < high do
                local middle = math.floor((low + high) / 2)
                if left(middle, window) > 0 then low = middle + 1 else high = middle end
            end
            return low
        end
        local wait, most, longest = 0, 0, 0
        for i = 5, #ARGV, 2 do
            local limit, window = tonumber(ARGV[i]), tonumber(ARGV[i + 1])
            wait = math.max(wait, left(limit - 1, window))
            most, longest = math.max(most, limit), math.max(longest, window)
        end
        if wait == 0 then
            redis.call('LPUSH', list, string.format('%.0f', now) .. mark)
            redis.call('LTRIM', list, 0, (left(-1, longest) > 0 and most or within(longest, most)) - 1)
            redis.call('PEXPIRE', list, string.format('%.0f', math.ceil(longest / 1000) + 1))
        elseif ARGV[4] == '1' then
            local life = string.format('%.0f', math.ceil(left(0, longest) / 1000) + 1)
            if type(redis.pcall('PEXPIRE', list, life, 'GT')) == 'table' then
                redis.call('PEXPIRE', list, life)
            end
        end
        local answer = {wait}
        for i = 5, ARGV[3] == '1' and #ARGV or 0, 2 do
            local window = tonumber(ARGV[i + 1])
            local requests = within(window, tonumber(ARGV[i]))
            table.insert(answer, requests)
            table.insert(answer, requests > 0 and left(requests - 1, window) or 0)
        end
        return answer",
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

    /// Runs a script, and again while that can help. `call` is told whether an earlier try may have run.
    async fn run<T: FromRedisValue>(&self, call: impl Fn(bool) -> Call) -> RedisResult<T> {
        let (mut connection, mut is_again) = (self.connection.clone(), false);
        let (mut reconnects, mut resends) = (0..RECONNECTS, 0..RESENDS);
        loop {
            let error = match call(is_again).invoke(&mut connection).await {
                Ok(answer) => return Ok(answer),
                Err(error) => error,
            };
            // After a failover the old primary stays connected. A connection that it closes is made anew.
            let is_demoted =
                is_read_only(&error) && TypeId::of::<C>() != TypeId::of::<MultiplexedConnection>();
            if is_demoted {
                _ = redis::cmd("QUIT").exec_async(&mut connection).await;
            }
            let again = if error.is_timeout() {
                resends.next()
            } else {
                reconnects.next().filter(|_| is_demoted || error.is_connection_dropped())
            };
            is_again = again.ok_or(error).map(|_| true)?;
        }
    }

    async fn count(
        &self,
        limiter: &str,
        caller: &str,
        tiers: &[Tier],
        wants_usage: bool,
    ) -> RedisResult<(Option<Duration>, Vec<Usage>)> {
        // A list has no room for a format version, so the key has it.
        let key = format!(
            "api-envelope:rate-limit:1:{}",
            super::Digest::of(&[limiter.as_bytes(), caller.as_bytes()]).text()
        );
        let mark = format!(".{:09}", RandomState::new().hash_one(()) % 1_000_000_000);
        let call = |is_again: bool, tiers: &[Tier]| {
            let mut call = ADMIT.on(key.clone());
            call.arg(&mark)
                .arg(is_again)
                .arg(wants_usage)
                .arg(tiers.iter().any(|tier| tier.can_change));
            for tier in tiers {
                call.arg(tier.limit).arg(tier.window.as_nanos().div_ceil(1000) as u64);
            }
            call
        };
        let mut unanswered = Undo(Some((self.connection.clone(), call(true, &[]))));
        let numbers: Vec<u64> = self.run(|is_again| call(is_again, tiers)).await?;
        unanswered.0 = None;
        let (wait, usage) = numbers.split_first().unwrap_or((&0, &[]));
        let usage =
            usage.as_chunks().0.iter().map(|[requests, reset]| {
                Usage::new(*requests as u32, Duration::from_micros(*reset))
            });
        Ok(((*wait > 0).then(|| Duration::from_micros(*wait)), usage.collect()))
    }
}

/// Before Redis 7, a script's error has no code of its own.
fn is_read_only(error: &RedisError) -> bool {
    error.code() == Some("READONLY")
        || error.detail().is_some_and(|detail| detail.contains("READONLY"))
}

/// Takes back a request that got no answer, in case a slow Redis still counts it. One connection keeps
/// the two in order.
struct Undo<C: ConnectionLike + Send + 'static>(Option<(C, Call)>);

impl<C: ConnectionLike + Send + 'static> Drop for Undo<C> {
    fn drop(&mut self) {
        if let (Some((mut connection, call)), Ok(runtime)) =
            (self.0.take(), tokio::runtime::Handle::try_current())
        {
            runtime.spawn(async move { call.invoke::<redis::Value>(&mut connection).await });
        }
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
            let call = |_: bool| {
                let mut call = SWAP.on(format!("api-envelope:idempotency:{key}"));
                call.arg(expected).arg(lifetime.as_nanos().div_ceil(1_000_000) as u64).arg(record);
                call
            };
            let held: Option<Vec<u8>> = self.run(call).await?;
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
        Box::pin(async move { Ok(self.count(limiter, caller, tiers, false).await?.0) })
    }

    fn admit_with_usage<'a>(
        &'a self,
        limiter: &'a str,
        caller: &'a str,
        tiers: &'a [Tier],
    ) -> StoreFuture<'a, (Option<Duration>, Vec<Usage>)> {
        Box::pin(async move { Ok(self.count(limiter, caller, tiers, true).await?) })
    }
}
