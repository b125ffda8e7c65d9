//! The life of one key, whatever the protocol.

use std::{fmt, sync::Arc, time::Duration};

use bytes::Bytes;
use tokio::task::AbortHandle;
use tracing::Instrument;

use super::{
    Idempotency, WAIT_FOR_STORE,
    claim::{Claim, Last, LastWrite},
    quota::Share,
    record::{self, Record, State},
    session::{Ending, NotCommitted, Open},
};
use crate::{
    error::{Builtin, BuiltinError},
    middleware::store::{Digest, unavailable},
};

const WAIT_FOR_FIRST: Duration = Duration::from_secs(1);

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

/// A key, and where it comes from.
pub(super) struct Wanted<'a> {
    pub(super) idempotency: &'a Idempotency,
    /// Where the key is in a request.
    pub(super) param: &'static str,
    /// How many layers around this one hold it: two connections can lead to one Redis, where the layers
    /// must not meet.
    pub(super) depth: usize,
    pub(super) caller: &'a str,
    pub(super) key: &'a str,
    /// Which of the key's records: 0, or that of a [follow-up](super::follow_up).
    pub(super) follow_up: u8,
    pub(super) session: Option<&'a Open>,
}

pub(super) enum Found {
    Free(Lease),
    Held(Record),
}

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
        let param = "idempotency_key";
        self.check_key(param, key)?;
        let wanted =
            Wanted { idempotency: self, param, depth: 0, caller, key, follow_up: 0, session: None };
        let mut digest = wanted.digest();
        digest.part(request);
        let fingerprint = digest.finish();
        match wanted.claim(fingerprint).await? {
            Found::Free(lease) => Ok(Attempt::First(lease)),
            Found::Held(held) if held.fingerprint == fingerprint => {
                wanted.result(held).map(Attempt::Replay)
            }
            Found::Held(_) => Err(wanted.conflict()),
        }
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
}

impl Wanted<'_> {
    fn digest_of_caller(&self) -> Digest {
        let name = self.idempotency.0.name.clone() + &"\0".repeat(self.depth);
        Digest::of(&[name.as_bytes(), self.caller.as_bytes()])
    }

    /// The start of a fingerprint. With the caller and the key in it, that does not help to guess a
    /// short body.
    pub(super) fn digest(&self) -> Digest {
        let mut digest = self.digest_of_caller();
        digest.part(self.key.as_bytes());
        digest
    }

    fn new_claim(&self, fingerprint: [u8; 32]) -> Arc<Claim> {
        let mut name = self.digest();
        if self.follow_up > 0 {
            name.part(&[self.follow_up]);
        }
        let store = self.session.map_or_else(|| self.idempotency.0.store.clone(), Open::store);
        Claim::new(self.idempotency, store, name.text(), fingerprint)
    }

    /// Takes the key if it is free.
    pub(super) async fn claim(&self, fingerprint: [u8; 32]) -> Result<Found, BuiltinError> {
        /// Frees the key if this fails or is dropped, since the claim can arrive all the same.
        struct Unfinished(Option<Arc<Claim>>);
        impl Drop for Unfinished {
            fn drop(&mut self) {
                if let Some(claim) = self.0.take() {
                    LastWrite::new(claim, Last::Undo(None), None).run_in_background();
                }
            }
        }

        let claim = self.new_claim(fingerprint);
        let mut unfinished = Unfinished(Some(claim.clone()));
        if let Some(held) = claim.hold().await? {
            unfinished.0 = None;
            return read(&held).map(Found::Held);
        }
        let renewal = tokio::spawn(claim.clone().renew().in_current_span()).abort_handle();
        let mut lease = Lease { claim, renewal, share: None };
        let share = self.count().await;
        unfinished.0 = None;
        match share {
            Ok(share) => lease.share = share,
            Err(refusal) => {
                lease.end(Last::Undo(None)).await;
                return Err(refusal);
            }
        }
        Ok(Found::Free(lease))
    }

    /// Counts the key among its caller's. A follow-up has the key of its first request, which is counted.
    async fn count(&self) -> Result<Option<Share>, BuiltinError> {
        let (Some(quota), 0) = (&self.idempotency.0.quota, self.follow_up) else { return Ok(None) };
        self.session.inspect(|session| session.free_connection());
        quota.take(self.idempotency, self.digest_of_caller().text()).await.map(Some)
    }

    /// Reads the key's record, and changes nothing: it asks to remove a claim that was never made.
    pub(super) async fn peek(&self) -> Result<Option<Record>, BuiltinError> {
        self.new_claim([0; 32]).swap(None).await?.as_ref().map(read).transpose()
    }

    /// What a repeat of the request that made this record gets.
    pub(super) fn result(&self, held: Record) -> Result<Bytes, BuiltinError> {
        match held.state {
            State::Done => Ok(held.content),
            State::Running => Err(BuiltinError::new(Builtin::IdempotencyInProgress)
                .with_retry_after(WAIT_FOR_FIRST)
                .with_param(self.param)),
            State::Unreplayable => Err(self.conflict().because(
                "The request with this idempotency key has run, but its response was too large to keep, was a stream, or broke off.",
            )),
        }
    }

    pub(super) fn conflict(&self) -> BuiltinError {
        BuiltinError::new(Builtin::IdempotencyConflict).with_param(self.param)
    }
}

fn read(held: &Bytes) -> Result<Record, BuiltinError> {
    record::read(held).map_err(|cause| unavailable(cause, WAIT_FOR_STORE))
}

impl Lease {
    /// Stores the result for every repeat. If it is over the limit, repeats are refused instead.
    pub async fn complete(self, result: &[u8]) {
        self.complete_with(Some(result)).await;
    }

    /// Frees the key, so that a repeat does the work again.
    pub async fn release(self) {
        self.end(Last::Release).await;
    }

    pub(crate) async fn complete_with(self, result: Option<&[u8]>) {
        let record = self.record(result);
        self.end(Last::Store(record)).await;
    }

    /// Commits the result with the session's transaction. After a failure that a retry can mend, the key
    /// is freed. After any other, the lease comes back, and must store the error.
    pub(super) async fn commit(
        mut self,
        session: &Open,
        result: Option<&[u8]>,
    ) -> Result<(), (NotCommitted, Option<Self>)> {
        self.renewal.abort();
        let (claim, record) = (&self.claim, self.record(result));
        let ending = Ending {
            key: &claim.key,
            running: &claim.running,
            record: &record,
            lifetime: claim.idempotency.0.lifetime,
        };
        match session.commit(Some(ending)).await {
            Ok(()) => {
                self.share.take().into_iter().for_each(Share::keep);
                Ok(())
            }
            Err(failure @ NotCommitted::Transient(_)) => {
                // If the commit did arrive, the key holds its record, and this does not free it.
                self.end(Last::Undo(Some((record, session.after_commit())))).await;
                Err((failure, None))
            }
            Err(failure) => Err((failure, Some(self))),
        }
    }

    fn record(&self, result: Option<&[u8]>) -> Vec<u8> {
        let result =
            result.filter(|result| result.len() <= self.claim.idempotency.0.max_response_bytes);
        let state = if result.is_some() { State::Done } else { State::Unreplayable };
        record::write(state, &self.claim.fingerprint, result.unwrap_or_default())
    }

    async fn end(mut self, last: Last) {
        let write = LastWrite::new(self.claim.clone(), last, self.share.take());
        drop(self);
        write.run().await;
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
