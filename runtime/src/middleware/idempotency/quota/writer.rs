//! The task that writes one caller's count.

use std::{
    hash::{BuildHasher, RandomState},
    mem,
    time::Duration,
};

use bytes::Bytes;
use tokio::{
    sync::watch,
    time::{Instant, sleep},
};

use super::{Account, Changes, Share, Take, count::Count, now};
use crate::{
    error::{Builtin, BuiltinError, source_chain},
    middleware::{
        idempotency::{PAUSE_BETWEEN_WRITES, WAIT_FOR_STORE},
        store,
    },
};

pub(super) struct Writer {
    account: Account,
    /// The record as it was last seen. Until the store has answered, that it is empty is a guess.
    held: Bytes,
    is_finished: bool,
    _busy: watch::Receiver<()>,
}

/// For each key that is asked for: that it is counted, or when its caller has room again.
type Verdicts = Vec<Result<(), u64>>;

fn refuse_all(takes: Vec<Take>, cause: &str) {
    takes
        .into_iter()
        .for_each(|take| _ = take.reply.send(Err(store::unavailable(cause, WAIT_FOR_STORE))));
}

impl Writer {
    pub(super) fn new(account: Account) -> Self {
        let _busy = account.idempotency.0.busy.subscribe();
        Self { account, held: Bytes::new(), is_finished: false, _busy }
    }

    pub(super) async fn run(mut self) {
        while let Some(mut changes) = self.next() {
            let asked: Vec<(u64, u64)> =
                changes.takes.iter().map(|take| (take.expires, take.max)).collect();
            match self.apply(&asked, &mut changes).await {
                Ok(verdicts) => self.answer(&asked, verdicts, changes.takes),
                Err(cause) => refuse_all(changes.takes, cause),
            }
        }
    }

    /// Takes all that waits. If that is nothing, the next change starts a new writer.
    fn next(&mut self) -> Option<Changes> {
        let mut waiting = self.account.waiting();
        let changes = mem::take(waiting.get_mut(&self.account.name)?);
        if changes.takes.is_empty() && changes.returns.is_empty() {
            waiting.remove(&self.account.name);
            self.is_finished = true;
            return None;
        }
        Some(changes)
    }

    /// Writes the changes exactly once. `asked` has when each new key expires, and its caller's limit.
    async fn apply(
        &mut self,
        asked: &[(u64, u64)],
        changes: &mut Changes,
    ) -> Result<Verdicts, &'static str> {
        let (settings, start) = (&self.account.idempotency.0, Instant::now());
        let read = |record: &[u8]| {
            Count::read(record, now()).ok_or("a caller's count of keys is not of format 1")
        };
        let (mark, mut is_fresh): (u64, bool) = (RandomState::new().hash_one(()), false);
        while start.elapsed() < settings.patience() {
            let mut count = read(&self.held)?;
            changes.returns.iter().for_each(|(expires, _)| count.remove(*expires));
            let verdicts: Verdicts =
                asked.iter().map(|(expires, max)| count.add(*expires, *max)).collect();
            if is_fresh && changes.returns.is_empty() && verdicts.iter().all(Result::is_err) {
                return Ok(verdicts);
            }
            // A record that counts nothing stays too: a late write would succeed if there were none.
            let lifetime = count.lifetime(now()).max(settings.patience());
            let record: Bytes = count.write(mark).into();
            let other = loop {
                let step =
                    settings.store.swap(&self.account.name, &self.held, Some(&record), lifetime);
                match store::ask(step, settings.timeout, WAIT_FOR_STORE).await {
                    Ok(other) => break other,
                    Err(error) => self.fail_waiting(changes, &source_chain(&error)),
                }
                // The write may have arrived. The same write again finds out.
                if start.elapsed() >= settings.patience() {
                    return Err("the store did not answer");
                }
                sleep(PAUSE_BETWEEN_WRITES).await;
            };
            (self.held, is_fresh) = (other.unwrap_or(record), true);
            if read(&self.held)?.has_mark(mark) {
                return Ok(verdicts);
            }
            tokio::task::yield_now().await;
        }
        Err("a caller's count of keys changed each time that it was read")
    }

    /// No request waits for a store that has failed.
    fn fail_waiting(&self, changes: &mut Changes, cause: &str) {
        let queued = self
            .account
            .waiting()
            .get_mut(&self.account.name)
            .map(|queued| mem::take(&mut queued.takes));
        refuse_all(queued.unwrap_or_default(), cause);
        refuse_all(mem::take(&mut changes.takes), cause);
    }

    /// A key that was counted for a request that no longer waits is given back, by the drop of its share.
    fn answer(&self, asked: &[(u64, u64)], verdicts: Verdicts, takes: Vec<Take>) {
        let mut takes = takes.into_iter();
        for (&(expires, max), verdict) in asked.iter().zip(verdicts) {
            let refusal = |free_at: u64| {
                BuiltinError::new(Builtin::RateLimited)
                    .because(format!("A caller can have {max} idempotency keys at a time."))
                    .with_retry_after(Duration::from_millis(free_at.saturating_sub(now())))
            };
            let share = |()| Share { account: Some(self.account.clone()), expires };
            let answer = verdict.map(share).map_err(refusal);
            if let Some(take) = takes.next() {
                _ = take.reply.send(answer);
            }
        }
    }
}

impl Drop for Writer {
    /// If its runtime shuts down, a writer on another one must be able to start.
    fn drop(&mut self) {
        if !self.is_finished {
            let abandoned = self.account.waiting().remove(&self.account.name);
            drop(abandoned);
        }
    }
}
