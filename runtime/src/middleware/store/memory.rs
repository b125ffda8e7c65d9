//! The store of one process.

use std::{fmt, hash::RandomState, sync::Arc};

use super::expiring::Expiring;

/// Keeps its state in this process. Clones share it.
///
/// A full store refuses new keys and callers, which is a 503; it never forgets a live one. What has
/// expired is freed within 10 seconds.
///
/// ```
/// use api_envelope::{RateLimit, caller, store::MemoryStore};
///
/// let limiter = RateLimit::new(MemoryStore::new().max_callers(50_000), caller::bearer_token);
/// ```
#[derive(Clone)]
pub struct MemoryStore {
    /// Keyed, so that no client can choose keys that collide.
    hasher: RandomState,
    #[cfg(feature = "idempotency")]
    records: Arc<Expiring<records::Name, records::Record>>,
    #[cfg(feature = "idempotency")]
    max_bytes: usize,
    #[cfg(feature = "rate-limit")]
    logs: Arc<Expiring<u64, logs::Log>>,
    #[cfg(feature = "rate-limit")]
    max_callers: usize,
}

impl MemoryStore {
    /// An empty store.
    pub fn new() -> Self {
        Self {
            hasher: RandomState::new(),
            #[cfg(feature = "idempotency")]
            records: Expiring::new(),
            #[cfg(feature = "idempotency")]
            max_bytes: 256 * 1024 * 1024,
            #[cfg(feature = "rate-limit")]
            logs: Expiring::new(),
            #[cfg(feature = "rate-limit")]
            max_callers: 2_000_000,
        }
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for MemoryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut store = f.debug_struct("MemoryStore");
        #[cfg(feature = "idempotency")]
        store.field("bytes", &self.records.weight());
        #[cfg(feature = "rate-limit")]
        store.field("callers", &self.logs.weight());
        store.finish_non_exhaustive()
    }
}

#[cfg(feature = "idempotency")]
mod records {
    use std::{future::ready, hash::BuildHasher, time::Duration};

    use bytes::Bytes;

    use super::MemoryStore;
    use crate::middleware::store::{
        IdempotencyStore, StoreFuture,
        expiring::{Entry, Key, nanos},
    };

    /// About what a key and its slot in the map take.
    const OVERHEAD: usize = 160;

    #[derive(Hash, PartialEq, Eq)]
    pub(super) struct Name(u64, Box<str>);

    impl Key for Name {
        fn hash_value(&self) -> u64 {
            self.0
        }
    }

    pub(super) struct Record {
        bytes: Bytes,
        expires: u64,
    }

    impl Entry for Record {
        fn expires(&self) -> u64 {
            self.expires
        }

        fn weight(&self) -> usize {
            self.bytes.len() + OVERHEAD
        }
    }

    impl MemoryStore {
        /// Refuses new idempotency keys once the records take this many bytes. Requests that are
        /// running then still store their responses. The default is 256 MiB.
        #[must_use]
        pub fn max_bytes(mut self, bytes: usize) -> Self {
            self.max_bytes = bytes;
            self
        }
    }

    impl IdempotencyStore for MemoryStore {
        fn swap<'a>(
            &'a self,
            key: &'a str,
            expected: &'a [u8],
            record: Option<&'a [u8]>,
            lifetime: Duration,
        ) -> StoreFuture<'a, Option<Bytes>> {
            let (map, name) = (&self.records, Name(self.hasher.hash_one(key), key.into()));
            map.make_room(self.max_bytes);
            let (mut shard, now) = (map.lock(&name), map.now());
            let answer = match (shard.get(&name), record) {
                (Some(held), _) if held.expires > now && held.bytes != expected => {
                    Ok(Some(held.bytes.clone()))
                }
                (None, Some(_)) if map.weight() >= self.max_bytes => {
                    Err("the memory store is full: raise `MemoryStore::max_bytes`".into())
                }
                (held, _) => {
                    let expires = now.saturating_add(nanos(lifetime));
                    let new = record
                        .map(|bytes| Record { bytes: Bytes::copy_from_slice(bytes), expires });
                    map.reweigh(
                        held.map_or(0, Entry::weight),
                        new.as_ref().map_or(0, Entry::weight),
                    );
                    match new {
                        Some(new) => shard.insert(name, new),
                        None => shard.remove(&name),
                    };
                    Ok(None)
                }
            };
            Box::pin(ready(answer))
        }
    }
}

#[cfg(feature = "rate-limit")]
mod logs {
    use std::{
        collections::{VecDeque, hash_map},
        future::ready,
        hash::{BuildHasher, Hasher},
        time::Duration,
    };

    use super::MemoryStore;
    use crate::middleware::{
        BoxError,
        store::{
            RateLimitStore, StoreFuture, Tier, Usage,
            expiring::{Entry, Key, nanos},
        },
    };

    /// A caller is known by its hash alone, which bounds its size and keeps no token.
    impl Key for u64 {
        fn hash_value(&self) -> u64 {
            *self
        }
    }

    /// When a caller's requests were admitted, newest first. All tiers read the one list.
    #[derive(Default)]
    pub(super) struct Log {
        times: VecDeque<u64>,
        expires: u64,
    }

    impl Entry for Log {
        fn expires(&self) -> u64 {
            self.expires
        }

        fn weight(&self) -> usize {
            1
        }
    }

    impl Log {
        /// A tier of `n` has room once the nth newest request has left its window.
        fn admit(&mut self, tiers: &[Tier], now: u64) -> Option<Duration> {
            // A sweep may not have come yet. To longer windows than before, that would make a difference.
            if self.expires <= now {
                self.times.clear();
            }
            let (mut free_at, mut longest) = (now, 0);
            for tier in tiers {
                let window = nanos(tier.window);
                longest = longest.max(window);
                if let Some(time) = self.times.get(tier.limit as usize - 1) {
                    free_at = free_at.max(time + window);
                }
            }
            if free_at > now {
                // The windows can be longer than those that admitted the newest request.
                self.expires = self.expires.max(self.times[0] + longest);
                return Some(Duration::from_nanos(free_at - now));
            }
            while self.times.back().is_some_and(|time| *time + longest <= now) {
                self.times.pop_back();
            }
            self.times.push_front(now);
            self.expires = now + longest;
            None
        }

        fn usage(&self, tier: &Tier, now: u64) -> Usage {
            let window = nanos(tier.window);
            let requests =
                self.times.partition_point(|time| time + window > now).min(tier.limit as usize);
            let reset =
                requests.checked_sub(1).map_or(0, |oldest| self.times[oldest] + window - now);
            Usage::new(requests as u32, Duration::from_nanos(reset))
        }
    }

    impl MemoryStore {
        /// Refuses new callers once the store holds this many, over all limiters that share it. The
        /// default is 2,000,000.
        #[must_use]
        pub fn max_callers(mut self, callers: usize) -> Self {
            self.max_callers = callers;
            self
        }

        /// What keeps a limiter's counts apart. It is no caller's hash, because no text has the byte 0xFF.
        pub(crate) fn salt(&self, limiter: &str) -> u64 {
            self.hash(&[limiter.as_bytes(), &[0xFF]])
        }

        #[inline]
        fn hash(&self, parts: &[&[u8]]) -> u64 {
            let mut hasher = self.hasher.build_hasher();
            parts.iter().for_each(|part| hasher.write(part));
            hasher.finish()
        }

        /// [`RateLimitStore::admit`] with no future, for the limiter that has this salt.
        pub(crate) fn admit_now(
            &self,
            salt: u64,
            caller: &str,
            tiers: &[Tier],
        ) -> Result<Option<Duration>, BoxError> {
            self.with_log(salt, caller, |log, now| log.admit(tiers, now))
        }

        /// Gives a caller's log to `work`, with the time.
        fn with_log<T>(
            &self,
            salt: u64,
            caller: &str,
            work: impl FnOnce(&mut Log, u64) -> T,
        ) -> Result<T, BoxError> {
            let key = self.hash(&[caller.as_bytes()]) ^ salt;
            self.logs.make_room(self.max_callers);
            let mut shard = self.logs.lock(&key);
            let log = match shard.entry(key) {
                hash_map::Entry::Occupied(known) => known.into_mut(),
                hash_map::Entry::Vacant(_) if self.logs.weight() >= self.max_callers => {
                    return Err("the memory store is full: raise `MemoryStore::max_callers`".into());
                }
                hash_map::Entry::Vacant(new) => {
                    self.logs.reweigh(0, 1);
                    new.insert(Log::default())
                }
            };
            // Read under the lock, so that the list stays in order.
            Ok(work(log, self.logs.now()))
        }
    }

    impl RateLimitStore for MemoryStore {
        fn admit<'a>(
            &'a self,
            limiter: &'a str,
            caller: &'a str,
            tiers: &'a [Tier],
        ) -> StoreFuture<'a, Option<Duration>> {
            Box::pin(ready(self.admit_now(self.salt(limiter), caller, tiers)))
        }

        fn admit_with_usage<'a>(
            &'a self,
            limiter: &'a str,
            caller: &'a str,
            tiers: &'a [Tier],
        ) -> StoreFuture<'a, (Option<Duration>, Vec<Usage>)> {
            let admit = |log: &mut Log, now: u64| {
                (log.admit(tiers, now), tiers.iter().map(|tier| log.usage(tier, now)).collect())
            };
            Box::pin(ready(self.with_log(self.salt(limiter), caller, admit)))
        }
    }
}
