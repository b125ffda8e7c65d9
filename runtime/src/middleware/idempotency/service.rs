//! The middleware on tower.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    task::{Context, Poll},
};

use bytes::{Bytes, BytesMut};
use http::{Request, Response};
use http_body::{Body as _, Frame, SizeHint};
use tower_layer::Layer;
use tower_service::Service;
use tracing::Instrument;

use super::{
    Idempotency, Lease,
    keyed_request::{Claimed, Keyed, Screened, Stop},
};
use crate::{
    contract::scope::error_response,
    error::BuiltinError,
    middleware::{
        Body, BoxError, MiddlewareService,
        layer::{
            limit::{too_large, unreadable},
            old_body::Ready,
        },
        service::ResponseFuture,
    },
};

impl<S> Layer<S> for Idempotency {
    type Service = MiddlewareService<Self, S>;

    fn layer(&self, inner: S) -> Self::Service {
        MiddlewareService { middleware: self.clone(), inner }
    }
}

impl<S, In, Out> Service<Request<In>> for MiddlewareService<Idempotency, S>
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
            let mut claimed: Claimed = head.extensions.remove().unwrap_or_default();
            let screened = middleware.screen(&head, &mut claimed);
            head.extensions.insert(claimed);
            let keyed = match screened {
                Ok(Screened::Keyed(keyed)) => keyed,
                Ok(Screened::Unkeyed(session)) => {
                    let (head, body) =
                        inner.call(Request::from_parts(head, body)).await?.into_parts();
                    if let Some(session) = session
                        && let Err(error) = session.end(&head).await
                    {
                        return refuse(error);
                    }
                    return Ok(Response::from_parts(head, Body::new(body)));
                }
                Err(error) => return refuse(error),
            };
            let body = match read_request(Body::new(body), keyed.max_request_bytes()).await {
                Ok(body) => body,
                Err(error) => return refuse(error),
            };

            // In a task of its own, it finishes and is stored even if the client hangs up.
            let task = async move {
                let lease = match keyed.begin(&body).await {
                    Ok(lease) => lease,
                    Err(answer) => return Ok(answer.map(Body::from)),
                };
                let handler = async move {
                    Ok(inner.call(Request::from_parts(head, body.into())).await?.map(Body::new))
                };
                let response = match keyed.run(handler).await {
                    Ok(Ok(response)) => response,
                    Ok(Err(error)) => {
                        keyed.release(lease).await;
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
    if let Some(envelope) = keyed.restyle(&mut head, &mut body) {
        body = envelope.into();
    }
    let data = |frame: Result<Frame<Bytes>, BoxError>| frame.map_err(Err)?.into_data().map_err(Ok);
    let (bytes, stop) = keyed
        .read_body(&head, |cx| Pin::new(&mut body).poll_frame(cx).map(|frame| frame.map(data)))
        .await;
    let (whole, has_panicked) =
        (matches!(stop, Stop::End).then_some(&*bytes), matches!(stop, Stop::Panic(_)));
    if let Err(error) = keyed.end(lease, &head, whole, has_panicked).await {
        return keyed.scope.respond(&error).map(Body::from);
    }
    let last = match stop {
        Stop::End => return Response::from_parts(head, bytes.into()),
        Stop::Early => None,
        Stop::At(trailers_or_error) => Some(trailers_or_error),
        Stop::Panic(panic) => return keyed.scope.respond(&panic).map(Body::from),
    };
    let first = (!bytes.is_empty()).then(|| Ok(Frame::data(bytes)));
    let unread = Ready { parts: first.into_iter().chain(last).collect(), is_all: false };
    Response::from_parts(head, body.resumed(unread, SizeHint::new()))
}
