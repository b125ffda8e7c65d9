//! How many keys one caller holds. The count is one more record, so it works on any store.
//!
//! Format 1 is the byte 1, and then pairs of big-endian `u64`: a Unix time in milliseconds, and how many
//! keys expire by then.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use tokio::sync::Mutex;

use super::{Settings, WAIT_FOR_STORE};
use crate::{
    error::{Builtin, BuiltinError},
    middleware::store::{self, StoreFuture},
};

const FORMAT: u8 = 1;
/// A lifetime is counted in this many steps, which bounds the record.
const STEPS: u64 = 24;

type Counts = BTreeMap<u64, u64>;

#[derive(Clone)]
pub(super) struct Quota {
    max: u64,
    /// A caller's changes take turns within one process, and so compete only with other replicas.
    turns: Arc<[Mutex<()>; 64]>,
}

/// One key's place in its caller's count.
pub(super) struct Share {
    record: String,
    expires: u64,
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}

impl Quota {
    pub(super) fn new(max: u32) -> Self {
        Self { max: max.into(), turns: Arc::new(std::array::from_fn(|_| Mutex::new(()))) }
    }

    /// Counts a new key. The error is the 429 or the 503.
    pub(super) async fn take(
        &self,
        settings: &Settings,
        name: &str,
        caller: &str,
    ) -> Result<Share, BuiltinError> {
        let (start, lifetime) = (now(), settings.lifetime.as_millis() as u64);
        let expires = (start + lifetime).next_multiple_of(lifetime.div_ceil(STEPS));
        let share = Share { record: store::key(&[name.as_bytes(), caller.as_bytes()]), expires };
        let mut free_at: Option<u64> = None;
        let add = |counts: &mut Counts| {
            let held = counts.values().fold(0, |sum: u64, count| sum.saturating_add(*count));
            free_at = counts.keys().next().copied().filter(|_| held >= self.max);
            free_at.is_none().then(|| *counts.entry(expires).or_default() += 1).is_some()
        };
        store::ask(self.change(settings, &share.record, add), settings.timeout, WAIT_FOR_STORE)
            .await?;
        let Some(free_at) = free_at else { return Ok(share) };
        let refusal = BuiltinError::new(Builtin::RateLimited)
            .because(format!("A caller can have {} idempotency keys at a time.", self.max));
        Err(refusal.with_retry_after(Duration::from_millis(free_at.saturating_sub(start))))
    }

    /// If the store fails, the key stays counted until it would have expired.
    pub(super) async fn give_back(&self, settings: &Settings, share: &Share) {
        let remove =
            |counts: &mut Counts| counts.get_mut(&share.expires).map(|count| *count -= 1).is_some();
        _ = store::ask(
            self.change(settings, &share.record, remove),
            settings.timeout,
            WAIT_FOR_STORE,
        )
        .await;
    }

    /// `edit` gets the live counts, and says whether it changed them.
    fn change<'a>(
        &'a self,
        settings: &'a Settings,
        key: &'a str,
        mut edit: impl FnMut(&mut Counts) -> bool + Send + 'a,
    ) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let _turn = self.turns[key.bytes().map(usize::from).sum::<usize>() % self.turns.len()]
                .lock()
                .await;
            let mut held = Bytes::new();
            loop {
                let (mut counts, now) =
                    (read(&held).ok_or("a caller's count of keys is not of format 1")?, now());
                counts.retain(|expires, count| *expires > now && *count > 0);
                // Until the store has answered, that it holds nothing is a guess.
                if !edit(&mut counts) && !held.is_empty() {
                    return Ok(());
                }
                counts.retain(|_, count| *count > 0);
                let lifetime = Duration::from_millis(
                    counts.keys().last().map_or(0, |last| last.saturating_sub(now)).max(1),
                );
                let record = (!counts.is_empty()).then(|| write(&counts));
                match settings.store.swap(key, &held, record.as_deref(), lifetime).await? {
                    Some(other) => held = other,
                    None => return Ok(()),
                }
                // Its new path, `task::coop`, needs tokio 1.44.
                #[allow(deprecated)]
                tokio::task::consume_budget().await;
            }
        })
    }
}

fn read(record: &[u8]) -> Option<Counts> {
    let ([] | [FORMAT, ..]) = record else { return None };
    let numbers: &[[u8; 8]] = record.get(1..).unwrap_or_default().as_chunks().0;
    Some(
        numbers.as_chunks::<2>().0.iter().map(|pair| pair.map(u64::from_be_bytes).into()).collect(),
    )
}

fn write(counts: &Counts) -> Vec<u8> {
    let numbers = counts.iter().flat_map(|(expires, count)| [*expires, *count]);
    [FORMAT].into_iter().chain(numbers.flat_map(u64::to_be_bytes)).collect()
}
