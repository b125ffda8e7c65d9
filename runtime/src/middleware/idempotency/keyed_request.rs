//! One HTTP request with a key, in any framework.

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use bytes::{Bytes, BytesMut};
use http::{HeaderMap, Response, header, request, response};
use tokio::{sync::watch, time::timeout};

use super::{
    Attempt, Idempotency, Lease, fingerprint,
    lease::Wanted,
    replay,
    session::{Open, Session, is_failure},
};
use crate::{
    contract::scope::{Rendered, Scope},
    envelope::headers::SHOULD_RETRY,
    error::{Builtin, BuiltinError, Retry},
    input::idempotency_key::{self, HEADER as KEY},
    middleware::layer::{old_body::OldBody, restyle, round_trip::guarded},
};

/// How long a response's body may take to end. A slower one is a stream, and is passed on.
const BODY_PATIENCE: Duration = Duration::from_secs(2);

/// A request extension: the outer layers that hold this request's key or its transaction. An inner one on
/// the same store has nothing to add.
#[derive(Clone, Default)]
pub(crate) struct Claimed {
    holders: Vec<Idempotency>,
    /// The innermost is last.
    pub(crate) sessions: Vec<(Idempotency, Arc<dyn Session>)>,
}

/// What is to be done around a request.
pub(crate) enum Screened {
    /// It runs, in this session if there is one.
    Unkeyed(Option<Open>),
    Keyed(Box<Keyed>),
}

/// Why the reading of a response's body stopped.
pub(crate) enum Stop<E> {
    End,
    /// The rest is still to be sent.
    Early,
    At(E),
    Panic(BuiltinError),
}

/// A request that has a key and a caller.
pub(crate) struct Keyed {
    idempotency: Idempotency,
    caller: String,
    key: String,
    head: fingerprint::Head,
    pub(crate) scope: Scope,
    is_under_layer: bool,
    depth: usize,
    session: Option<Open>,
    _busy: watch::Receiver<()>,
}

impl Idempotency {
    pub(crate) fn is_required(&self) -> bool {
        self.0.is_required
    }

    /// Whose key it is.
    pub(crate) fn caller(&self, request: &request::Parts) -> Result<String, BuiltinError> {
        let nobody = || {
            BuiltinError::new(Builtin::Unauthenticated)
                .because("An idempotency key needs credentials.")
        };
        (self.0.caller)(request).ok_or_else(nobody)
    }

    /// Adds this layer to `claimed`, which then goes into the request.
    pub(crate) fn screen(
        &self,
        request: &request::Parts,
        claimed: &mut Claimed,
    ) -> Result<Screened, BuiltinError> {
        let is_write = idempotency_key::applies_to(&request.method);
        let is_same = |outer: &Self| Arc::ptr_eq(&outer.0.store, &self.0.store);
        let opener = self
            .0
            .sessions
            .as_ref()
            .filter(|_| !claimed.sessions.iter().any(|(outer, _)| is_same(outer)));
        let session = opener.map(|open| Open(open(self.0.timeout, is_write)));
        claimed.sessions.extend(session.as_ref().map(|session| (self.clone(), session.0.clone())));
        if !is_write || claimed.holders.iter().any(is_same) {
            return Ok(Screened::Unkeyed(session));
        }
        let Some(key) = key(&request.headers)? else {
            let missing = || {
                BuiltinError::new(Builtin::MissingField)
                    .because(format!("The header `{KEY}` is required."))
            };
            return if self.is_required() {
                Err(missing().with_param(KEY))
            } else {
                Ok(Screened::Unkeyed(session))
            };
        };
        self.check_key(KEY, &key)?;
        let caller = self.caller(request)?;
        let uri = &request.uri;
        #[cfg(feature = "axum")]
        let uri =
            request.extensions.get::<axum::extract::OriginalUri>().map_or(uri, |original| original);
        let scope: Option<Scope> = request.extensions.get().cloned();
        claimed.holders.push(self.clone());
        Ok(Screened::Keyed(Box::new(Keyed {
            idempotency: self.clone(),
            caller,
            key,
            head: fingerprint::Head::new(&request.method, uri, &request.headers, &self.0.headers),
            depth: claimed.holders.len() - 1,
            session,
            _busy: self.0.busy.subscribe(),
            is_under_layer: scope.is_some(),
            scope: scope.unwrap_or_default(),
        })))
    }
}

/// The key, bare or as a quoted string of RFC 8941.
fn key(headers: &HeaderMap) -> Result<Option<String>, BuiltinError> {
    let invalid = |why: &str| {
        BuiltinError::new(Builtin::InvalidInput).because(format!("`{KEY}` {why}.")).with_param(KEY)
    };
    let mut found: Option<String> = None;
    for value in headers.get_all(KEY) {
        let text =
            str::from_utf8(value.as_bytes()).map_err(|_| invalid("is not UTF-8"))?.trim_ascii();
        let key = match text.strip_prefix('"') {
            Some(quoted) => {
                unquote(quoted).ok_or_else(|| invalid("has an unclosed quote or a bad escape"))?
            }
            None => text.to_owned(),
        };
        if found.replace(key.clone()).is_some_and(|earlier| earlier != key) {
            return Err(invalid("is given more than once, with different values"));
        }
    }
    Ok(found)
}

/// Reads what follows an opening quote, which must end at the closing one.
fn unquote(quoted: &str) -> Option<String> {
    let (mut key, mut chars) = (String::new(), quoted.chars());
    loop {
        match chars.next()? {
            '"' => return chars.next().is_none().then_some(key),
            '\\' => key.push(chars.next().filter(|escaped| matches!(escaped, '"' | '\\'))?),
            other => key.push(other),
        }
    }
}

impl Keyed {
    pub(crate) fn max_request_bytes(&self) -> usize {
        self.idempotency.0.max_request_bytes
    }

    /// The lease, or else the answer: a replay or a refusal.
    pub(crate) async fn begin(&self, body: &[u8]) -> Result<Lease, Box<Response<Bytes>>> {
        let wanted = Wanted {
            param: KEY,
            depth: self.depth,
            caller: &self.caller,
            key: &self.key,
            session: self.session.as_ref(),
        };
        let refusal = match self
            .idempotency
            .begin_at(wanted, [self.head.by_meaning(body), self.head.as_sent(body)])
            .await
        {
            Ok(Attempt::First(lease)) => return Ok(lease),
            Ok(Attempt::Replay(stored)) => match replay::load(&stored, &self.scope) {
                Some(response) => return Err(response.into()),
                None => BuiltinError::internal("the stored response is damaged"),
            },
            Err(refusal) => refusal,
        };
        Err(self.scope.respond(&refusal).into())
    }

    /// Does now what the layer would do later, so that what is stored is what the client gets.
    pub(crate) fn restyle(
        &self,
        head: &mut response::Parts,
        body: &mut dyn OldBody,
    ) -> Option<Bytes> {
        self.is_under_layer.then(|| restyle::restyle(&self.scope, head, body))?
    }

    /// Runs the handler. The error is its panic.
    pub(crate) async fn run<F: Future>(&self, handler: F) -> Result<F::Output, BuiltinError> {
        match &self.session {
            Some(session) => session.run(guarded(&self.scope, handler)).await,
            None => guarded(&self.scope, handler).await,
        }
    }

    /// Reads a response's body, as far as it can be stored. `next` polls for data, and gives whatever
    /// else it meets as an error.
    pub(crate) async fn read_body<E>(
        &self,
        head: &response::Parts,
        mut next: impl FnMut(&mut Context<'_>) -> Poll<Option<Result<Bytes, E>>>,
    ) -> (Bytes, Stop<E>) {
        let content_type =
            head.headers.get(header::CONTENT_TYPE).map_or(&[][..], |value| value.as_bytes());
        if content_type.to_ascii_lowercase().starts_with(b"text/event-stream") {
            return (Bytes::new(), Stop::Early);
        }
        let mut bytes = BytesMut::new();
        let read = async {
            while bytes.len() <= self.idempotency.0.max_response_bytes {
                match poll_fn(&mut next).await {
                    Some(Ok(chunk)) => bytes.extend_from_slice(&chunk),
                    Some(Err(other)) => return Stop::At(other),
                    None => return Stop::End,
                }
            }
            Stop::Early
        };
        let stop = timeout(BODY_PATIENCE, guarded(&self.scope, read)).await;
        (bytes.freeze(), stop.unwrap_or(Ok(Stop::Early)).unwrap_or_else(Stop::Panic))
    }

    /// Undoes what can be undone, and frees the key.
    pub(crate) async fn release(&self, lease: Lease) {
        if let Some(session) = &self.session {
            session.roll_back().await;
        }
        lease.release().await;
    }

    /// Ends the lease and the transaction. `body` is `None` if it could not be read whole, as after a panic in
    /// it. The error answers in place of the response.
    pub(crate) async fn end(
        &self,
        lease: Lease,
        head: &response::Parts,
        body: Option<&[u8]>,
        has_panicked: bool,
    ) -> Result<(), BuiltinError> {
        let stored = body.map(|body| replay::store(head, body, &self.scope));
        let is_failure = is_failure(head, &self.scope);
        match self.session.as_ref().filter(|session| session.0.is_begun()) {
            Some(_) if has_panicked => self.release(lease).await,
            Some(session) if !is_failure => lease.commit(session, stored.as_deref()).await?,
            _ if self.is_released(head, is_failure) => self.release(lease).await,
            Some(session) => {
                session.roll_back().await;
                lease.complete_with(stored.as_deref()).await;
            }
            None => lease.complete_with(stored.as_deref()).await,
        }
        Ok(())
    }

    /// Whether a repeat is to run again after this response.
    fn is_released(&self, head: &response::Parts, is_failure: bool) -> bool {
        let summary = match head.extensions.get() {
            Some(Rendered::Answered(summary)) => Some(summary),
            _ => None,
        };
        let is_transient = match (head.headers.get(SHOULD_RETRY), summary) {
            (Some(value), _) => value == "true",
            (_, Some(summary)) => summary.retry == Retry::Transient,
            _ => Retry::for_status(head.status) == Retry::Transient,
        };
        let is_listed = self
            .idempotency
            .0
            .released
            .contains(&summary.map_or(head.status, |summary| summary.status));
        is_transient && !self.scope.contract().0.replays_transient_errors
            || is_failure && (is_listed || self.scope.was_refused())
    }
}
