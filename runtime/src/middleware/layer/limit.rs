//! The limit on a request body.

use std::{
    any::Any,
    mem,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http_body::{Frame, SizeHint};

use crate::{
    error::{Builtin, BuiltinError},
    middleware::{Body, BoxError},
};

pub(crate) fn too_large(limit: usize) -> BuiltinError {
    BuiltinError::new(Builtin::PayloadTooLarge)
        .because(format!("The request body is over the limit of {limit} bytes."))
}

#[cfg(any(feature = "actix", feature = "axum", feature = "idempotency"))]
pub(crate) fn unreadable(cause: impl std::fmt::Display) -> BuiltinError {
    BuiltinError::new(Builtin::InvalidInput)
        .because("The request body was cut short or wrongly framed.")
        .with_source(cause.to_string())
}

/// Reads a whole body, and stops as soon as it is over `limit`. While it grows, its buffer is never more
/// than twice what has arrived.
#[cfg(any(feature = "actix", feature = "idempotency"))]
pub(crate) async fn read_whole(
    declared_length: u64,
    limit: usize,
    mut next: impl FnMut(&mut Context<'_>) -> Poll<Option<Result<Bytes, BuiltinError>>>,
) -> Result<Bytes, BuiltinError> {
    if declared_length > limit as u64 {
        return Err(too_large(limit));
    }
    let mut body: Vec<u8> = Vec::new();
    while let Some(chunk) = std::future::poll_fn(&mut next).await {
        let chunk = chunk?;
        if chunk.len() > limit - body.len() {
            return Err(too_large(limit));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body.into_boxed_slice().into())
}

/// Counts a body as it is read. The layer keeps a clone, so it can answer 413 whatever the handler
/// made of the read error.
#[derive(Clone, Debug)]
pub(crate) struct Meter {
    pub(crate) limit: usize,
    read: Arc<AtomicUsize>,
}

impl Meter {
    pub(super) fn new(limit: usize) -> Self {
        Self { limit, read: Arc::default() }
    }

    /// Counts `bytes` more, and fails once the total is over the limit.
    pub(crate) fn count(&self, bytes: usize) -> Result<(), BuiltinError> {
        self.read.fetch_add(bytes, Ordering::Relaxed);
        self.check()
    }

    pub(super) fn check(&self) -> Result<(), BuiltinError> {
        self.admit(self.read.load(Ordering::Relaxed) as u64)
    }

    /// Refuses a body whose declared length is over the limit.
    pub(crate) fn admit(&self, length: u64) -> Result<(), BuiltinError> {
        if length > self.limit as u64 { Err(too_large(self.limit)) } else { Ok(()) }
    }

    /// Meters a body in place. The service below is generic over the body's type, which must stay,
    /// so this works on the types that can wrap another body.
    pub(super) fn attach(&self, body: &mut dyn Any) {
        #[cfg(feature = "axum")]
        if let Some(body) = body.downcast_mut::<axum::body::Body>() {
            let metered = Metered { body: Body::new(mem::take(body)), meter: self.clone() };
            *body = axum::body::Body::new(metered);
        }
        #[cfg(feature = "tonic")]
        if let Some(body) = body.downcast_mut::<tonic::body::Body>() {
            let metered = Metered { body: Body::new(mem::take(body)), meter: self.clone() };
            *body = tonic::body::Body::new(metered);
        }
        if let Some(body) = body.downcast_mut::<Body>() {
            *body = Body::new(Metered { body: mem::take(body), meter: self.clone() });
        }
    }
}

struct Metered {
    body: Body,
    meter: Meter,
}

impl http_body::Body for Metered {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(cx)?);
        if let Some(data) = frame.as_ref().and_then(Frame::data_ref) {
            self.meter.count(data.len()).inspect_err(|_| self.body = Body::default())?;
        }
        Poll::Ready(frame.map(Ok))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
