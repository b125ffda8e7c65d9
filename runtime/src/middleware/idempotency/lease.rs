//! The life of one key, whatever the protocol.

use std::{borrow::Cow, fmt, sync::Arc, time::Duration};

use bytes::Bytes;
use tokio::{
    sync::watch,
    task::AbortHandle,
    time::{Instant, sleep},
};
use tracing::Instrument;

use super::{
    Idempotency,
    quota::Share,
    record::{self, State},
    session::{Ending, Open},
};
use crate::{
    error::{Builtin, BuiltinError, RequestId, source_chain},
    middleware::store::{self, IdempotencyStore},
};

pub(crate) const WAIT_FOR_STORE: Duration = Duration::from_secs(5);
const WAIT_FOR_FIRST: Duration = Duration::from_secs(1);
const PAUSE_BETWEEN_WRITES: Duration = Duration::from_millis(250);

/// What to do with a request that has a key. There will be no other case: a refusal is an error.
#[derive(Debug)]
pub enum Attempt {
    /// Do the work, and then complete or release the lease.
    First(Lease),
    /// The work is done, and this was its result.
    Replay(Bytes),
}

/// The right to do a key's work. It renews itself for as long as it lives, up to the key's lifetime.
/// If it is dropped, the key is free again when the lease runs out.
#[must_use = "complete or release the lease"]
pub struct Lease {
    claim: Arc<Claim>,
    renewal: AbortHandle,
    share: Option<Share>,
}

struct Claim {
    idempotency: Idempotency,
    store: Arc<dyn IdempotencyStore>,
    key: String,
    fingerprint: [u8; 32],
    /// The record that this holder put there. It is unique, so only this holder can replace it.
    running: Vec<u8>,
    _busy: watch::Receiver<()>,
}

/// A key, and where it comes from.
pub(super) struct Wanted<'a> {
    /// Where the key is in a request.
    pub(super) param: &'static str,
    /// How many layers around this one hold it: two connections can lead to one Redis, where the layers
    /// must not meet.
    pub(super) depth: usize,
    pub(super) caller: &'a str,
    pub(super) key: &'a str,
    pub(super) session: Option<&'a Open>,
}

type Request<'a> = Vec<Cow<'a, [u8]>>;

impl Idempotency {
    /// Claims `key` for `caller`, without HTTP. `request` is whatever makes two requests the same.
    ///
    /// The error is a built-in one: a bad key, a conflict, a first attempt that is still running, or
    /// a store that is down or full.
    ///
    /// ```
    /// use api_envelope::{Attempt, BuiltinError, Idempotency};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), BuiltinError> {
    /// let keys = Idempotency::in_memory(|_| None);
    /// if let Attempt::First(lease) = keys.begin("worker", "job-7", b"send the invoice").await? {
    ///     lease.complete(b"sent").await;
    /// }
    /// let again = keys.begin("worker", "job-7", b"send the invoice").await?;
    /// assert!(matches!(again, Attempt::Replay(result) if result == "sent"));
    /// # Ok(()) }
    /// ```
    pub async fn begin(
        &self,
        caller: &str,
        key: &str,
        request: &[u8],
    ) -> Result<Attempt, BuiltinError> {
        let wanted = Wanted { param: "idempotency_key", depth: 0, caller, key, session: None };
        self.begin_at(wanted, [vec![request.into()], vec![request.into()]]).await
    }

    pub(super) fn check_key(&self, param: &'static str, key: &str) -> Result<(), BuiltinError> {
        let max = self.0.max_key_length;
        let kind = match key.chars().take(max.saturating_add(1)).count() {
            0 => Builtin::InvalidInput,
            length if length > max => Builtin::IdempotencyKeyTooLong,
            _ => return Ok(()),
        };
        Err(BuiltinError::new(kind)
            .because(format!("`{param}` must have 1 to {max} characters."))
            .with_param(param))
    }

    /// A new record gets the fingerprint of the first form of the request. A held one can have either.
    pub(super) async fn begin_at(
        &self,
        wanted: Wanted<'_>,
        [request, as_sent]: [Request<'_>; 2],
    ) -> Result<Attempt, BuiltinError> {
        let Wanted { param, depth, caller, key, session } = wanted;
        self.check_key(param, key)?;
        // With the caller and the key in it, the fingerprint does not help to guess a short body.
        let name = self.0.name.clone() + &"\0".repeat(depth);
        let identity = [name.as_bytes(), caller.as_bytes(), key.as_bytes()];
        let digest = |request: &Request<'_>| {
            store::digest(
                &identity
                    .into_iter()
                    .chain(request.iter().map(AsRef::as_ref))
                    .collect::<Vec<&[u8]>>(),
            )
        };
        let fingerprint = digest(&request);
        let running =
            record::write(State::Running, &fingerprint, RequestId::new().as_str().as_bytes());
        let claim = Arc::new(Claim {
            idempotency: self.clone(),
            store: session.map_or_else(|| self.0.store.clone(), |session| session.0.clone()),
            key: store::key(&identity),
            fingerprint,
            running,
            _busy: self.0.busy.subscribe(),
        });

        let held = match claim.hold().await {
            Ok(Some(held)) => record::read(&held),
            Ok(None) => {
                let renewal = tokio::spawn(claim.clone().renew().in_current_span()).abort_handle();
                let mut lease = Lease { claim, renewal, share: None };
                if let Some(quota) = &self.0.quota {
                    session.inspect(|session| session.0.free_connection());
                    match quota.take(&self.0, &name, caller).await {
                        Ok(share) => lease.share = Some(share),
                        Err(refusal) => {
                            lease.release().await;
                            return Err(refusal);
                        }
                    }
                }
                return Ok(Attempt::First(lease));
            }
            Err(error) => {
                // A store that was only slow still makes the claim, for a holder that has gone.
                tokio::spawn(async move { claim.swap(None, Duration::ZERO).await });
                return Err(error);
            }
        };
        let unreadable = |cause: String| {
            BuiltinError::new(Builtin::Unavailable)
                .with_retry_after(WAIT_FOR_STORE)
                .with_source(cause)
        };
        let held = held.map_err(unreadable)?;
        let refusal = match held.state {
            _ if held.fingerprint != fingerprint && held.fingerprint != digest(&as_sent) => BuiltinError::new(Builtin::IdempotencyConflict),
            State::Done => return Ok(Attempt::Replay(held.content)),
            State::Running => BuiltinError::new(Builtin::IdempotencyInProgress).with_retry_after(WAIT_FOR_FIRST),
            State::Unreplayable => BuiltinError::new(Builtin::IdempotencyConflict).because(
                "The request with this idempotency key has run, but its response was too large to keep, was a stream, or broke off.",
            ),
        };
        Err(refusal.with_param(param))
    }
}

impl Claim {
    async fn swap(
        &self,
        record: Option<&[u8]>,
        lifetime: Duration,
    ) -> Result<Option<Bytes>, BuiltinError> {
        let settings = &self.idempotency.0;
        store::ask(
            self.store.swap(&self.key, &self.running, record, lifetime),
            settings.timeout,
            WAIT_FOR_STORE,
        )
        .await
    }

    /// Takes or keeps the key for one lease. That also takes it back from a store that lost its data.
    async fn hold(&self) -> Result<Option<Bytes>, BuiltinError> {
        self.swap(Some(&self.running), self.idempotency.0.lease).await
    }

    async fn renew(self: Arc<Self>) {
        let (settings, start) = (&self.idempotency.0, Instant::now());
        while start.elapsed() < settings.lifetime {
            sleep(settings.lease / 3).await;
            // After a failure the next try is still in time. After a successor none is.
            if let Ok(Some(_)) = self.hold().await {
                return;
            }
        }
    }

    /// Writes the last state. Returns whether the store answered.
    async fn end(&self, record: Option<&[u8]>) -> bool {
        match self.swap(record, self.idempotency.0.lifetime).await {
            // An earlier try can have arrived after all.
            Ok(Some(held)) if record != Some(&held) => {
                tracing::error!(target: "api_envelope", "an idempotency key's lease was lost, so its request may have run twice");
                true
            }
            Ok(_) => true,
            Err(error) => {
                tracing::error!(target: "api_envelope", cause = source_chain(&error), "an idempotency record was not written");
                false
            }
        }
    }
}

impl Lease {
    /// Stores the result for every repeat. If it is over the limit, repeats are refused instead.
    pub async fn complete(self, result: &[u8]) {
        self.complete_with(Some(result)).await;
    }

    /// Frees the key, so that a repeat does the work again.
    pub async fn release(mut self) {
        self.give_back_share().await;
        self.end(None).await;
    }

    async fn give_back_share(&mut self) {
        let settings = &self.claim.idempotency.0;
        if let (Some(quota), Some(share)) = (&settings.quota, self.share.take()) {
            quota.give_back(settings, &share).await;
        }
    }

    /// Commits the result with the session's transaction.
    pub(super) async fn commit(
        mut self,
        session: &Open,
        result: Option<&[u8]>,
    ) -> Result<(), BuiltinError> {
        self.renewal.abort();
        let (claim, record) = (&self.claim, self.record(result));
        let ending = Ending {
            key: &claim.key,
            running: &claim.running,
            record: &record,
            lifetime: claim.idempotency.0.lifetime,
        };
        let outcome = session.commit(Some(ending)).await;
        // If the commit did arrive, the key holds its record, and this changes nothing.
        if outcome.is_err() && matches!(claim.swap(None, Duration::ZERO).await, Ok(None)) {
            self.give_back_share().await;
        }
        outcome
    }

    fn record(&self, result: Option<&[u8]>) -> Vec<u8> {
        let result =
            result.filter(|result| result.len() <= self.claim.idempotency.0.max_response_bytes);
        let state = if result.is_some() { State::Done } else { State::Unreplayable };
        record::write(state, &self.claim.fingerprint, result.unwrap_or_default())
    }

    pub(crate) async fn complete_with(self, result: Option<&[u8]>) {
        let record = self.record(result);
        self.end(Some(record)).await;
    }

    /// The work is done, so a store that is down does not fail it. The write is tried again in the
    /// background for the length of a lease.
    async fn end(self, record: Option<Vec<u8>>) {
        let claim = self.claim.clone();
        drop(self);
        if claim.end(record.as_deref()).await {
            return;
        }
        let again = async move {
            let start = Instant::now();
            while start.elapsed() < claim.idempotency.0.lease {
                sleep(PAUSE_BETWEEN_WRITES).await;
                if claim.end(record.as_deref()).await {
                    return;
                }
            }
        };
        tokio::spawn(again.in_current_span());
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.renewal.abort();
    }
}

impl fmt::Debug for Lease {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lease").finish_non_exhaustive()
    }
}
