//! One HTTP request with a key, in any framework.

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use bytes::{Bytes, BytesMut};
use http::{HeaderMap, Method, Response, header, request, response};
use tokio::time::timeout;

use super::{Attempt, Idempotency, Lease, replay};
use crate::{
    contract::scope::{Mark, Scope},
    envelope::headers::SHOULD_RETRY,
    error::{Builtin, BuiltinError, Retry},
    input::idempotency_key::{self, HEADER as KEY},
    middleware::layer::{exchange::guarded, old_body::OldBody, settle},
};

/// How long a response's body may take to end. A slower one is a stream, and is passed on.
const BODY_PATIENCE: Duration = Duration::from_secs(2);

/// A request extension: the outer layers that hold this request's key. An inner one on the same store
/// has nothing to add.
#[derive(Clone, Debug, Default)]
pub(crate) struct Claimed(Vec<Idempotency>);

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
    method: Method,
    target: String,
    pub(crate) scope: Scope,
    is_under_layer: bool,
    outer: Claimed,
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

    /// `None` if the request just runs.
    pub(crate) fn screen(&self, request: &request::Parts) -> Result<Option<Keyed>, BuiltinError> {
        let is_write = idempotency_key::applies_to(&request.method);
        let outer: Claimed = request.extensions.get().cloned().unwrap_or_default();
        if !is_write || outer.0.iter().any(|outer| Arc::ptr_eq(&outer.0.store, &self.0.store)) {
            return Ok(None);
        }
        let Some(key) = key(&request.headers)? else {
            let missing = || {
                BuiltinError::new(Builtin::MissingField)
                    .because(format!("The header `{KEY}` is required."))
            };
            return if self.is_required() { Err(missing().with_param(KEY)) } else { Ok(None) };
        };
        self.check_key(KEY, &key)?;
        let caller = self.caller(request)?;
        let uri = &request.uri;
        #[cfg(feature = "axum")]
        let uri =
            request.extensions.get::<axum::extract::OriginalUri>().map_or(uri, |original| original);
        let scope: Option<Scope> = request.extensions.get().cloned();
        Ok(Some(Keyed {
            idempotency: self.clone(),
            caller,
            key,
            method: request.method.clone(),
            target: format!("{}?{}", uri.path(), uri.query().unwrap_or_default()),
            outer,
            is_under_layer: scope.is_some(),
            scope: scope.unwrap_or_default(),
        }))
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
        let request = [self.method.as_str().as_bytes(), self.target.as_bytes(), body];
        let refusal = match self
            .idempotency
            .begin_at(KEY, self.outer.0.len(), &self.caller, &self.key, &request)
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
    pub(crate) fn settle(
        &self,
        head: &mut response::Parts,
        body: &mut dyn OldBody,
    ) -> Option<Bytes> {
        self.is_under_layer.then(|| settle::settle(&self.scope, head, body))?
    }

    /// The extension for the layers inside this one.
    pub(crate) fn claimed(&self) -> Claimed {
        Claimed(self.outer.0.iter().chain([&self.idempotency]).cloned().collect())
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

    /// Ends the lease. `body` is `None` if it could not be read whole.
    pub(crate) async fn end(&self, lease: Lease, head: &response::Parts, body: Option<&[u8]>) {
        let is_transient = match (head.headers.get(SHOULD_RETRY), head.extensions.get()) {
            (Some(value), _) => value == "true",
            (_, Some(Mark::Answered(summary))) => summary.retry == Retry::Transient,
            _ => Retry::for_status(head.status) == Retry::Transient,
        };
        match body {
            _ if is_transient && !self.scope.contract().0.replays_transient_errors => {
                lease.release().await
            }
            Some(body) => lease.complete(&replay::store(head, body, &self.scope)).await,
            None => lease.complete_with(None).await,
        }
    }
}
