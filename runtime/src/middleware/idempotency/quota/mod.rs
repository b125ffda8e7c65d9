//! How many keys one caller holds. The count is one more record, so it works on any store.
//!
//! Within a process, one task at a time writes a caller's count. It applies all the changes that are
//! waiting in one step, so a burst of requests does not take one turn each.

mod count;
mod writer;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::SystemTime,
};

use tokio::{sync::oneshot, time::timeout};

use self::writer::Writer;
use super::{Idempotency, WAIT_FOR_STORE, detach};
use crate::{error::BuiltinError, middleware::store};

/// A lifetime is counted in this many steps, which bounds the record.
const STEPS: u64 = 24;

#[derive(Clone)]
pub(super) struct Quota {
    max: u64,
    /// By the name of the record. A name is here for as long as it has a [`Writer`].
    waiting: Arc<Mutex<HashMap<String, Changes>>>,
}

/// Changes to one caller's count.
#[derive(Default)]
struct Changes {
    takes: Vec<Take>,
    /// When each key would have expired, and a sender whose drop ends the wait for its change.
    returns: Vec<(u64, Option<oneshot::Sender<()>>)>,
}

struct Take {
    expires: u64,
    max: u64,
    reply: oneshot::Sender<Result<Share, BuiltinError>>,
}

/// One key's place in its caller's count. It is given back when it is dropped, unless it is kept.
pub(super) struct Share {
    /// `None` once it is kept or given back.
    account: Option<Account>,
    expires: u64,
}

/// One caller's count.
#[derive(Clone)]
struct Account {
    idempotency: Idempotency,
    quota: Quota,
    /// The name of its record.
    name: String,
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64
}

impl Quota {
    pub(super) fn new(max: u32) -> Self {
        Self { max: max.into(), waiting: Arc::default() }
    }

    /// Counts a new key in the record `name`. The error is the 429 or the 503.
    pub(super) async fn take(
        &self,
        idempotency: &Idempotency,
        name: String,
    ) -> Result<Share, BuiltinError> {
        let lifetime = idempotency.0.lifetime.as_millis() as u64;
        let expires = (now() + lifetime).next_multiple_of(lifetime.div_ceil(STEPS));
        let (reply, answer) = oneshot::channel();
        let account = Account { idempotency: idempotency.clone(), quota: self.clone(), name };
        account.change(|changes| changes.takes.push(Take { expires, max: self.max, reply }));
        // The writer limits the time of each step, so a long queue alone is no failure.
        answer.await.unwrap_or_else(|_| {
            Err(store::unavailable("the count of keys was not written", WAIT_FOR_STORE))
        })
    }
}

impl Account {
    fn waiting(&self) -> MutexGuard<'_, HashMap<String, Changes>> {
        self.quota.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(self, add: impl FnOnce(&mut Changes)) {
        let mut waiting = self.waiting();
        let has_writer = waiting.contains_key(&self.name);
        add(waiting.entry(self.name.clone()).or_default());
        drop(waiting);
        if !has_writer {
            detach::spawn(Writer::new(self).run());
        }
    }
}

impl Share {
    pub(super) fn keep(mut self) {
        self.account = None;
    }

    /// Waits for the store, up to its time limit, so that a retry at another replica finds the place free.
    pub(super) async fn give_back(mut self) {
        let Some(account) = self.account.take() else { return };
        let (limit, (done, wait)) = (account.idempotency.0.timeout, oneshot::channel());
        account.change(|changes| changes.returns.push((self.expires, Some(done))));
        _ = timeout(limit, wait).await;
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        if let Some(account) = self.account.take() {
            account.change(|changes| changes.returns.push((self.expires, None)));
        }
    }
}
