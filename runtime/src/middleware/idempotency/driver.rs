//! Takes one request through the middleware, in any framework. An [`Exchange`] only converts types.

use std::{
    future::poll_fn,
    task::{Context, Poll},
    time::Duration,
};

use bytes::Bytes;
use http::{Response, header, request, response};
use tokio::{task::JoinHandle, time::timeout};

use super::{
    Idempotency, Lease,
    answer::Answer,
    keyed_request::{Keyed, Outcome},
    screen::{Claimed, Screened},
    session::Open,
};
use crate::{
    contract::scope::{Scope, error_response},
    error::BuiltinError,
    middleware::layer::{limit::read_whole, old_body::OldBody, round_trip::guarded},
};

/// How long a response's body may take to end. A slower one is a stream, and is passed on.
const BODY_PATIENCE: Duration = Duration::from_secs(2);

/// A framework's request, with the service that is to answer it.
pub(crate) trait Exchange: Sized {
    /// What a service of the framework gives.
    type Output;
    type Body: ResponseBody;
    /// What belongs to a response besides its head and its body.
    type Rest;

    /// Shows the request's head, and the extension that nested layers share.
    fn with_head<T>(
        &mut self,
        look: impl FnOnce(&request::Parts, &mut Claimed) -> Result<T, BuiltinError>,
    ) -> Result<T, BuiltinError>;

    /// The least length that the request's body can have.
    fn declared_length(&self) -> u64;

    /// The next chunk of the request's body. `limit` is for the message of an error.
    fn poll_chunk(
        &mut self,
        cx: &mut Context<'_>,
        limit: usize,
    ) -> Poll<Option<Result<Bytes, BuiltinError>>>;

    /// Answers without the service.
    fn answer(self, response: Response<Bytes>) -> Self::Output;

    fn refuse(self, error: BuiltinError) -> Self::Output {
        self.answer(error_response(&error))
    }

    /// Calls the service. `body` replaces the request's body, if that has been read.
    async fn call(self, body: Option<Bytes>) -> Self::Output;

    /// Takes an output apart. The error is an output that has no response.
    fn split(output: Self::Output) -> Result<Reply<Self>, Self::Output>;

    fn join(reply: Reply<Self>) -> Self::Output;

    /// A reply for which the request is gone, as after a panic. `cause` is for the framework's log.
    fn without_request(response: Response<Bytes>, cause: &str) -> Reply<Self>;
}

pub(crate) trait ResponseBody: OldBody + Sized {
    /// What a body can give that is not data: trailers, or an error.
    type Other;

    fn whole(bytes: Bytes) -> Self;

    fn poll_data(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<Bytes, Self::Other>>>;

    /// Puts back what was read of this body. `length` is the exact length that it had before, if any.
    fn put_back(self, data: Bytes, other: Option<Self::Other>, length: Option<u64>) -> Self;
}

/// A response, taken apart.
pub(crate) struct Reply<X: Exchange> {
    pub(crate) head: response::Parts,
    pub(crate) body: X::Body,
    pub(crate) rest: X::Rest,
}

impl<X: Exchange> Reply<X> {
    fn replaced(self, response: Response<Bytes>) -> X::Output {
        let (head, body) = response.into_parts();
        X::join(Self { head, body: X::Body::whole(body), rest: self.rest })
    }
}

/// `spawn` must run [`Task::run`] in a task of its own. So a request with a key finishes and is stored
/// even if its client hangs up.
pub(crate) async fn drive<X: Exchange>(
    idempotency: &Idempotency,
    mut exchange: X,
    spawn: impl FnOnce(Task<X>) -> JoinHandle<X::Output>,
) -> X::Output {
    let mut keyed = match exchange.with_head(|head, claimed| idempotency.screen(head, claimed)) {
        Ok(Screened::Keyed(keyed)) => keyed,
        Ok(Screened::Unkeyed(None)) => return exchange.call(None).await,
        Ok(Screened::Unkeyed(Some(open))) => return run_unkeyed(exchange, open).await,
        Err(refusal) => return exchange.refuse(refusal),
    };
    let (length, limit) = (exchange.declared_length(), idempotency.0.max_request_bytes);
    keyed.body = match read_whole(length, limit, |cx| exchange.poll_chunk(cx, limit)).await {
        Ok(body) => body,
        Err(refusal) => return exchange.refuse(refusal),
    };
    spawn(Task { keyed, exchange }).await.unwrap_or_else(|lost| {
        let cause = lost.to_string();
        X::join(X::without_request(error_response(&BuiltinError::internal(lost)), &cause))
    })
}

async fn run_unkeyed<X: Exchange>(exchange: X, open: Open) -> X::Output {
    let output = exchange.call(None).await;
    if !open.session.is_begun() {
        return output;
    }
    // If there is no response, the drop of the session rolls the transaction back.
    let reply = match X::split(output) {
        Ok(reply) => reply,
        Err(output) => return output,
    };
    let answer = Answer::of(&reply.head, &open.scope);
    match open.end(answer).await {
        Ok(()) => X::join(reply),
        Err(error) => reply.replaced(error_response(&error)),
    }
}

/// A request that has a key, and whose body has been read.
pub(crate) struct Task<X> {
    keyed: Box<Keyed>,
    exchange: X,
}

impl<X: Exchange> Task<X> {
    /// `recover` gives the reply to an output that has no response, if the framework can make one.
    pub(crate) async fn run(
        self,
        recover: impl FnOnce(X::Output) -> Result<Reply<X>, X::Output>,
    ) -> X::Output {
        let Self { keyed, exchange } = self;
        let lease = match keyed.begin().await {
            Ok(lease) => lease,
            Err(answer) => return exchange.answer(*answer),
        };
        let body = keyed.body.clone();
        let handler = async move { recover(exchange.call(Some(body)).await) };
        let reply = match keyed.run(handler).await {
            Ok(Ok(reply)) => reply,
            Err(panic) => X::without_request(keyed.scope.respond(&panic), "the handler panicked"),
            Ok(Err(output)) => {
                return match keyed.end(lease, Outcome::NO_RESPONSE).await {
                    Ok(()) => output,
                    Err(answer) => X::join(X::without_request(*answer, "the service failed")),
                };
            }
        };
        store(&keyed, lease, reply).await
    }
}

/// Why the reading of a response's body stopped.
enum Stop<Other> {
    End,
    /// The rest is still to be sent, after this.
    Early(Option<Other>),
    Panic(BuiltinError),
}

/// Reads as much of the response as can be stored, ends the lease, and gives the response back whole.
async fn store<X: Exchange>(keyed: &Keyed, lease: Lease, mut reply: Reply<X>) -> X::Output {
    if let Some(envelope) = keyed.restyle(&mut reply.head, &mut reply.body) {
        reply.body = X::Body::whole(envelope);
    }
    let (length, limit) = (reply.body.exact_length(), keyed.idempotency.0.max_response_bytes);
    let (data, stop) = if is_event_stream(&reply.head) {
        (Bytes::new(), Stop::Early(None))
    } else {
        read_response(&mut reply.body, limit, &keyed.scope).await
    };
    let whole = matches!(stop, Stop::End).then_some(&*data);
    let outcome = keyed.outcome(&reply.head, whole, matches!(stop, Stop::Panic(_)));
    if let Err(answer) = keyed.end(lease, outcome).await {
        return reply.replaced(*answer);
    }
    reply.body = match stop {
        Stop::End => X::Body::whole(data),
        Stop::Early(other) => reply.body.put_back(data, other, length),
        Stop::Panic(panic) => return reply.replaced(keyed.scope.respond(&panic)),
    };
    X::join(reply)
}

fn is_event_stream(head: &response::Parts) -> bool {
    let content_type = head.headers.get(header::CONTENT_TYPE);
    content_type.is_some_and(|value| {
        value.as_bytes().to_ascii_lowercase().starts_with(b"text/event-stream")
    })
}

async fn read_response<B: ResponseBody>(
    body: &mut B,
    limit: usize,
    scope: &Scope,
) -> (Bytes, Stop<B::Other>) {
    let mut data: Vec<u8> = Vec::new();
    let read = async {
        while data.len() <= limit {
            match poll_fn(|cx| body.poll_data(cx)).await {
                Some(Ok(chunk)) => data.extend_from_slice(&chunk),
                Some(Err(other)) => return Stop::Early(Some(other)),
                None => return Stop::End,
            }
        }
        Stop::Early(None)
    };
    let stop = timeout(BODY_PATIENCE, guarded(scope, read)).await;
    (data.into(), stop.unwrap_or(Ok(Stop::Early(None))).unwrap_or_else(Stop::Panic))
}
