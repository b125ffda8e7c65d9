//! The middleware on tower.

use std::{
    collections::VecDeque,
    future::poll_fn,
    pin::{Pin, pin},
    task::{Context, Poll},
};

use bytes::{Bytes, BytesMut};
use http::{Request, Response};
use http_body::{Body as _, Frame};
use tower_layer::Layer;
use tower_service::Service;
use tracing::Instrument;

use super::{
    Idempotency, Lease,
    exchange::{Claimed, Keyed},
};
use crate::{
    contract::scope::error_response,
    error::BuiltinError,
    middleware::{
        Body, BoxError, Guarded,
        guarded::ResponseFuture,
        layer::{
            exchange::guarded,
            limit::{too_large, unreadable},
            settle::ready_body_text,
        },
    },
};

impl<S> Layer<S> for Idempotency {
    type Service = Guarded<Self, S>;

    fn layer(&self, inner: S) -> Self::Service {
        Guarded { middleware: self.clone(), inner }
    }
}

impl<S, In, Out> Service<Request<In>> for Guarded<Idempotency, S>
where
    S: Service<Request<In>, Response = Response<Out>, Error: Send, Future: Send>
        + Clone
        + Send
        + 'static,
    In: http_body::Body<Data = Bytes, Error: Into<BoxError>> + From<Bytes> + Send + 'static,
    Out: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = ResponseFuture<S::Error>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let Self { middleware, mut inner } = self.take();
        let refuse = |error: BuiltinError| Ok(error_response(&error).map(Body::from));
        Box::pin(async move {
            let (mut head, body) = request.into_parts();
            let keyed = match middleware.screen(&head) {
                Ok(Some(keyed)) => keyed,
                Ok(None) => {
                    return Ok(inner.call(Request::from_parts(head, body)).await?.map(Body::new));
                }
                Err(error) => return refuse(error),
            };
            let body = match read_request(Body::new(body), keyed.max_request_bytes()).await {
                Ok(body) => body,
                Err(error) => return refuse(error),
            };
            head.extensions.insert(Claimed);

            // In a task of its own, it finishes and is stored even if the client hangs up.
            let task = async move {
                let lease = match keyed.begin(&body).await {
                    Ok(lease) => lease,
                    Err(answer) => return Ok(answer.map(Body::from)),
                };
                let handler = async move {
                    Ok(inner.call(Request::from_parts(head, body.into())).await?.map(Body::new))
                };
                let response = match guarded(&keyed.scope, handler).await {
                    Ok(Ok(response)) => response,
                    Ok(Err(error)) => {
                        lease.release().await;
                        return Err(error);
                    }
                    Err(panic) => keyed.scope.respond(&panic).map(Body::from),
                };
                Ok(store(&keyed, lease, response).await)
            };
            tokio::spawn(task.in_current_span())
                .await
                .unwrap_or_else(|lost| refuse(BuiltinError::internal(lost)))
        })
    }
}

async fn read_request(body: Body, limit: usize) -> Result<Bytes, BuiltinError> {
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large(limit));
    }
    let (mut body, mut bytes) = (pin!(body), BytesMut::new());
    while let Some(frame) = poll_fn(|cx| body.as_mut().poll_frame(cx)).await {
        let data = frame.map_err(unreadable)?.into_data().unwrap_or_default();
        if bytes.len() + data.len() > limit {
            return Err(too_large(limit));
        }
        bytes.extend_from_slice(&data);
    }
    Ok(bytes.freeze())
}

/// Reads as much of the response as can be stored, ends the lease, and gives the response back whole.
async fn store(keyed: &Keyed, lease: Lease, response: Response<Body>) -> Response<Body> {
    let (mut head, mut body) = response.into_parts();
    if let Some(envelope) = keyed.settle(&mut head, || ready_body_text(std::mem::take(&mut body))) {
        body = envelope.into();
    }
    let mut bytes = BytesMut::new();
    let mut unread: VecDeque<Result<Frame<Bytes>, BoxError>> = VecDeque::new();
    let budget = keyed.body_budget(&head);
    while unread.is_empty()
        && budget
            .is_some_and(|budget| bytes.len() as u64 + body.size_hint().lower() <= budget as u64)
    {
        match poll_fn(|cx| Pin::new(&mut body).poll_frame(cx)).await {
            Some(Ok(frame)) if frame.is_data() => {
                bytes.extend_from_slice(&frame.into_data().unwrap_or_default())
            }
            Some(trailers_or_error) => unread.push_back(trailers_or_error),
            None => {
                keyed.end(lease, &head, Some(&bytes)).await;
                return Response::from_parts(head, bytes.freeze().into());
            }
        }
    }
    keyed.end(lease, &head, None).await;
    if !bytes.is_empty() {
        unread.push_front(Ok(Frame::data(bytes.freeze())));
    }
    Response::from_parts(
        head,
        if unread.is_empty() { body } else { Body::new(Resumed { unread, body }) },
    )
}

/// What was read of a body, and then the rest of it.
struct Resumed {
    unread: VecDeque<Result<Frame<Bytes>, BoxError>>,
    body: Body,
}

impl http_body::Body for Resumed {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        match self.unread.pop_front() {
            Some(frame) => Poll::Ready(Some(frame)),
            None => Pin::new(&mut self.body).poll_frame(cx),
        }
    }
}
