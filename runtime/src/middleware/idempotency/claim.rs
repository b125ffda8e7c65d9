//! One holder's record in the store, and the steps that write it.

use std::sync::Arc;

use bytes::Bytes;
use tokio::{
    sync::watch,
    time::{Instant, sleep, timeout},
};

use super::{
    Idempotency, PAUSE_BETWEEN_WRITES, WAIT_FOR_STORE,
    detach::{self, Detaching},
    quota::Share,
    record::{self, State},
    session::AfterCommit,
};
use crate::{
    error::{BuiltinError, RequestId, source_chain},
    middleware::store::{self, IdempotencyStore},
};

pub(super) struct Claim {
    pub(super) idempotency: Idempotency,
    store: Arc<dyn IdempotencyStore>,
    pub(super) key: String,
    pub(super) fingerprint: [u8; 32],
    /// The record that this holder put there. It is unique, so only this holder can replace it.
    pub(super) running: Vec<u8>,
    /// Whether the holder has ended. Each step that is on its way to write `running` holds a receiver.
    is_over: watch::Sender<bool>,
    _busy: watch::Receiver<()>,
}

impl Claim {
    pub(super) fn new(
        idempotency: &Idempotency,
        store: Arc<dyn IdempotencyStore>,
        key: String,
        fingerprint: [u8; 32],
    ) -> Arc<Self> {
        let holder = RequestId::new();
        Arc::new(Self {
            idempotency: idempotency.clone(),
            store,
            key,
            fingerprint,
            running: record::write(State::Running, &fingerprint, holder.as_str().as_bytes()),
            is_over: watch::Sender::new(false),
            _busy: idempotency.0.busy.subscribe(),
        })
    }

    /// Replaces this holder's record. Gives what the key holds instead, if it holds something else.
    pub(super) async fn swap(&self, record: Option<&[u8]>) -> Result<Option<Bytes>, BuiltinError> {
        let settings = &self.idempotency.0;
        let step = self.store.swap(&self.key, &self.running, record, settings.lifetime);
        store::ask(step, settings.timeout, WAIT_FOR_STORE).await
    }

    /// Takes or keeps the key for one lease. That also takes it back from a store that lost its data.
    ///
    /// A store that is only slow still takes this step after nobody waits for it. So the step is
    /// followed to its answer, and a [`LastWrite`] can come after it.
    pub(super) async fn hold(self: &Arc<Self>) -> Result<Option<Bytes>, BuiltinError> {
        let (claim, settings) = (self.clone(), &self.idempotency.0);
        let on_its_way = self.is_over.subscribe();
        if *on_its_way.borrow() {
            return Ok(None);
        }
        let step = Detaching::new(settings.patience(), async move {
            let _on_its_way = on_its_way;
            let Self { store, key, running, idempotency, .. } = &*claim;
            store.swap(key, running, Some(running), idempotency.0.lease).await
        });
        store::ask(Box::pin(step), settings.timeout, WAIT_FOR_STORE).await
    }

    pub(super) async fn renew(self: Arc<Self>) {
        let (settings, start) = (&self.idempotency.0, Instant::now());
        while start.elapsed() < settings.lifetime {
            sleep(settings.lease / 3).await;
            // After a failure the next try is still in time. After a successor none is.
            if let Ok(Some(_)) = self.hold().await {
                return;
            }
        }
    }
}

/// How a holder ends.
pub(super) enum Last {
    /// It stores this record.
    Store(Vec<u8>),
    /// It frees the key.
    Release,
    /// It frees the key after a step that failed, and whose error has been logged. If that step was a
    /// commit, this has the record and the tasks of that commit, which may have arrived after all.
    Undo(Option<(Vec<u8>, AfterCommit)>),
}

/// The write that ends a claim. It is repeated until the store has answered it.
pub(super) struct LastWrite {
    claim: Arc<Claim>,
    last: Last,
    share: Option<Share>,
}

impl LastWrite {
    pub(super) fn new(claim: Arc<Claim>, last: Last, share: Option<Share>) -> Self {
        claim.is_over.send_replace(true);
        Self { claim, last, share }
    }

    /// Waits for one try. The work is done, so a store that is down does not fail it.
    pub(super) async fn run(mut self) {
        if !self.try_once().await {
            detach::spawn(self.repeat());
        }
    }

    /// Waits for nothing.
    pub(super) fn run_in_background(self) {
        detach::spawn(self.run());
    }

    async fn repeat(mut self) {
        let (start, mut pause) = (Instant::now(), PAUSE_BETWEEN_WRITES);
        while start.elapsed() < self.claim.idempotency.0.patience() {
            if self.claim.is_over.is_closed() {
                sleep(pause).await;
            } else {
                _ = timeout(pause, self.claim.is_over.closed()).await;
            }
            // While a store is down, every request that comes in has a claim to undo.
            if matches!(self.last, Last::Undo(_)) {
                pause *= 2;
            }
            if self.try_once().await {
                return;
            }
        }
    }

    /// Returns whether the key is now as it will stay.
    async fn try_once(&mut self) -> bool {
        let can_be_overtaken = !self.claim.is_over.is_closed();
        let record = if let Last::Store(record) = &self.last { Some(&record[..]) } else { None };
        let is_logged = !matches!(self.last, Last::Undo(_));
        let held = match self.claim.swap(record).await {
            Ok(held) => held,
            Err(error) if is_logged => {
                tracing::error!(target: "api_envelope", cause = source_chain(&error), "an idempotency record was not written");
                return false;
            }
            Err(_) => return false,
        };
        let is_stored = match (&mut self.last, &held) {
            (Last::Store(_), None) => true,
            // An earlier try can have arrived after all.
            (Last::Store(record), Some(held)) => record == held,
            (Last::Undo(commit), Some(held)) => {
                let arrived = commit.take_if(|(record, _)| record == held);
                arrived.map(|(_, tasks)| tasks.start()).is_some()
            }
            _ => false,
        };
        if held.is_some() && !is_stored && is_logged {
            tracing::error!(target: "api_envelope", "an idempotency key's lease was lost, so its request may have run twice");
        }
        // From now on, another record there is that of a retry, and no news.
        if is_logged {
            self.last = Last::Undo(None);
        }
        match self.share.take() {
            Some(share) if is_stored => share.keep(),
            Some(share) => share.give_back().await,
            None => {}
        }
        // A claim or a renewal that arrives at a free key takes it again.
        is_stored || !can_be_overtaken
    }
}
