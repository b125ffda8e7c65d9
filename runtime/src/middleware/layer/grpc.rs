//! What the layer does for a gRPC call.
//!
//! Such a call has the HTTP status 200 also when it fails, and its outcome is in its trailers. The layer reads neither
//! its frames nor its trailers. It writes trailers only for a failure that the method cannot report itself.

use std::{
    mem,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{HeaderMap, Request, Response, header};
use http_body::{Frame, SizeHint};
use tonic::Status;
use tracing::Span;

use super::limit::Meter;
use crate::{
    contract::{Reporter, grpc::MAX_DOMAIN_BYTES, scope::Scope},
    error::BuiltinError,
    middleware::{Body, BoxError},
    text::start_of,
};

/// The name of the service, if the request is a gRPC call. gRPC-Web has another framing, and does not count.
pub(crate) fn service<'a>(headers: &HeaderMap, path: &'a str) -> Option<&'a str> {
    let content_type = headers.get(header::CONTENT_TYPE)?.as_bytes();
    let rest = content_type.strip_prefix(b"application/grpc")?;
    let service = path.rsplit('/').nth(1).unwrap_or_default();
    matches!(rest, [] | [b'+' | b';', ..]).then(|| start_of(service, MAX_DOMAIN_BYTES))
}

pub(super) fn note_call<B>(scope: &Scope, request: &Request<B>) {
    if let Some(service) = service(request.headers(), request.uri().path()) {
        scope.note_grpc_call(service);
    }
}

/// Middleware of a tonic server can fail with a `Status`, which is then the answer to the call.
pub(super) fn recover(scope: &Scope, error: BoxError) -> Result<Response<Body>, BoxError> {
    if scope.grpc_service().is_none() {
        return Err(error);
    }
    error.downcast::<Status>().map(|status| status.into_http())
}

/// A response's body, which runs in its request's scope and span. A method that streams makes its errors there.
pub(super) struct InScope {
    pub(super) body: Body,
    pub(super) scope: Scope,
    pub(super) span: Span,
    /// It counts the request, which a client can still be sending.
    pub(super) meter: Option<Meter>,
}

impl http_body::Body for InScope {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let Self { body, scope, span, meter } = self.get_mut();
        let _entered = span.enter();
        let polled = scope.guard(|| Pin::new(&mut *body).poll_frame(cx));
        let goes_on = match &polled {
            Ok(Poll::Ready(Some(Ok(frame)))) => frame.is_data(),
            other => matches!(other, Ok(Poll::Pending)),
        };
        // A method that ends its stream after a failed read has taken a part of the request for the whole.
        let overflow = meter.take_if(|_| !goes_on).and_then(|meter| meter.check().err());
        let error: BuiltinError = match (overflow, polled) {
            (Some(error), _) | (None, Err(error)) => error,
            (None, Ok(polled)) => return polled,
        };
        drop(mem::take(body));
        let mut trailers = HeaderMap::new();
        let written = Reporter(scope.clone()).status(&error).add_header(&mut trailers);
        Poll::Ready(Some(written.map(|()| Frame::trailers(trailers)).map_err(Into::into)))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
