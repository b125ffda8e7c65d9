//! What happens to the key of one HTTP request: it is claimed, and then stored or freed.

use bytes::Bytes;
use http::{Response, header, request, response};
use tokio::sync::watch;

use super::{
    Idempotency, Lease,
    answer::Answer,
    fingerprint::Head,
    follow_up::{self, Hosts, Sent},
    lease::{Found, Wanted},
    record::{Record, State},
    replay,
    session::{Fate, NotCommitted, Open},
};
use crate::{
    contract::scope::Scope,
    error::BuiltinError,
    input::idempotency_key::HEADER as KEY,
    middleware::layer::{old_body::OldBody, restyle, round_trip::guarded},
};

/// A request that has a key and a caller.
pub(super) struct Keyed {
    pub(super) idempotency: Idempotency,
    caller: String,
    key: String,
    head: Head,
    hosts: Hosts,
    /// It is empty until it has been read.
    pub(super) body: Bytes,
    pub(super) scope: Scope,
    is_under_layer: bool,
    depth: usize,
    session: Option<Open>,
    _busy: watch::Receiver<()>,
}

/// What came of running the handler.
pub(super) struct Outcome {
    answer: Answer,
    /// `None` if the response cannot be replayed.
    stored: Option<Vec<u8>>,
    /// Whether a repeat is to run again, if nothing was committed.
    frees_key: bool,
}

impl Outcome {
    /// The service gave an error in place of a response.
    pub(super) const NO_RESPONSE: Self =
        Self { answer: Answer::BROKEN, stored: None, frees_key: true };
}

impl Keyed {
    pub(super) fn new(
        idempotency: &Idempotency,
        request: &request::Parts,
        key: String,
        depth: usize,
        session: Option<Open>,
    ) -> Result<Self, BuiltinError> {
        let uri = &request.uri;
        #[cfg(feature = "axum")]
        let uri =
            request.extensions.get::<axum::extract::OriginalUri>().map_or(uri, |original| original);
        let scope: Option<Scope> = Scope::of(&request.extensions).cloned();
        Ok(Self {
            idempotency: idempotency.clone(),
            caller: idempotency.caller(request)?,
            key,
            head: Head::new(&request.method, uri, &request.headers, &idempotency.0.headers),
            hosts: Hosts::of(&request.headers),
            body: Bytes::new(),
            is_under_layer: scope.is_some(),
            scope: scope.unwrap_or_default(),
            depth,
            session,
            _busy: idempotency.0.busy.subscribe(),
        })
    }

    fn wanted(&self, follow_up: u8) -> Wanted<'_> {
        Wanted {
            idempotency: &self.idempotency,
            param: KEY,
            depth: self.depth,
            caller: &self.caller,
            key: &self.key,
            follow_up,
            session: self.session.as_ref(),
        }
    }

    fn sent(&self) -> Sent<'_> {
        Sent::new(&self.head, &self.hosts, &self.body, self.wanted(0).digest())
    }

    /// The lease, or else the answer: a replay or a refusal.
    pub(super) async fn begin(&self) -> Result<Lease, Box<Response<Bytes>>> {
        let refusal = match self.find().await {
            Ok(Ok(lease)) => return Ok(lease),
            Ok(Err(stored)) => match replay::load(&stored, &self.scope) {
                Some(response) => return Err(response.into()),
                None => BuiltinError::internal("the stored response is damaged"),
            },
            Err(refusal) => refusal,
        };
        Err(self.scope.respond(&refusal).into())
    }

    /// Finds this request's record among those of its key. Gives the lease, or else the stored response.
    async fn find(&self) -> Result<Result<Lease, Bytes>, BuiltinError> {
        let (digest, sent) = (self.wanted(0).digest(), self.sent());
        let fingerprint = self.head.by_meaning(digest.clone(), &self.body);
        let is_own = |held: &Record| {
            held.fingerprint == fingerprint
                || held.fingerprint == self.head.as_sent(digest.clone(), &self.body)
        };
        // A request can have a record only if it is the first, or follows the one before it.
        let mut is_its_turn = true;
        for wanted in (0..=follow_up::MAX).map(|number| self.wanted(number)) {
            let held = if is_its_turn {
                match wanted.claim(fingerprint).await? {
                    Found::Free(lease) => return Ok(Ok(lease)),
                    Found::Held(held) => held,
                }
            } else {
                wanted.peek().await?.ok_or_else(|| wanted.conflict())?
            };
            let note = replay::note(&held.content).filter(|_| matches!(held.state, State::Done));
            let follows = note.is_some_and(|note| sent.is_follow_up(note));
            if is_its_turn && !follows && is_own(&held) {
                return wanted.result(held).map(Err);
            }
            if note.is_none() {
                break;
            }
            is_its_turn = follows;
        }
        Err(self.wanted(0).conflict())
    }

    /// Runs the handler. The error is its panic.
    pub(super) async fn run<F: Future>(&self, handler: F) -> Result<F::Output, BuiltinError> {
        match &self.session {
            Some(session) => session.run(guarded(&self.scope, handler)).await,
            None => guarded(&self.scope, handler).await,
        }
    }

    /// Does now what the layer would do later, so that what is stored is what the client gets.
    pub(super) fn restyle(
        &self,
        head: &mut response::Parts,
        body: &mut dyn OldBody,
    ) -> Option<Bytes> {
        self.is_under_layer.then(|| restyle::restyle(&self.scope, head, body))?
    }

    fn transaction(&self) -> Option<&Open> {
        self.session.as_ref().filter(|open| open.session.is_begun())
    }

    /// `body` is `None` if it could not be read whole, as after a panic in it.
    pub(super) fn outcome(
        &self,
        head: &response::Parts,
        body: Option<&[u8]>,
        has_panicked: bool,
    ) -> Outcome {
        if has_panicked && self.transaction().is_some() {
            return Outcome::NO_RESPONSE;
        }
        let answer = Answer::of(head, &self.scope);
        // axum adds `allow` outside a layer of the router, where its 405 looks like a handler's.
        let is_wrong_method = self.scope.had_bare_405() && self.transaction().is_none();
        let is_unrouted = is_wrong_method && head.headers.contains_key(header::ALLOW);
        let is_listed = self.idempotency.0.released.contains(&answer.status);
        let frees_key = answer.invites_retry && !self.scope.contract().0.replays_transient_errors
            || answer.is_failure && (is_listed || is_unrouted || self.scope.was_refused());
        let note = if is_wrong_method && answer.is_failure {
            Some(self.sent().note_of_wrong_method())
        } else {
            head.status.is_redirection().then(|| self.sent().note_of_redirect(head)).flatten()
        };
        let stored = body.map(|body| replay::store(head, body, note.as_deref(), &self.scope));
        Outcome { answer, stored, frees_key }
    }

    /// Ends the transaction and the lease. The error is the response to send in place of the handler's.
    pub(super) async fn end(
        &self,
        lease: Lease,
        outcome: Outcome,
    ) -> Result<(), Box<Response<Bytes>>> {
        let Outcome { answer, stored, frees_key } = outcome;
        let fate = match self.transaction() {
            None => Fate::Undone,
            Some(open) if answer.is_failure => match open.roll_back(answer).await {
                Ok(fate) => fate,
                Err(failure) => return Err(self.fail(failure, Some(lease)).await),
            },
            Some(open) => match lease.commit(open, stored.as_deref()).await {
                Ok(()) => return Ok(()),
                Err((failure, lease)) => return Err(self.fail(failure, lease).await),
            },
        };
        if frees_key && fate == Fate::Undone {
            lease.release().await;
        } else {
            lease.complete_with(stored.as_deref()).await;
        }
        Ok(())
    }

    /// The response to a failure. With a lease, every repeat gets it too.
    async fn fail(&self, failure: NotCommitted, lease: Option<Lease>) -> Box<Response<Bytes>> {
        let (head, body) = self.scope.respond(&BuiltinError::from(failure)).into_parts();
        if let Some(lease) = lease {
            lease.complete(&replay::store(&head, &body, None, &self.scope)).await;
        }
        Response::from_parts(head, body).into()
    }
}
