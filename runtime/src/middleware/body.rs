use std::{
    any::Any,
    collections::VecDeque,
    error::Error,
    fmt, mem,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http_body::{Frame, SizeHint};
use pin_project_lite::pin_project;

use super::layer::old_body::{OldBody, Ready, take_ready};

pub(crate) type BoxError = Box<dyn Error + Send + Sync>;

/// The body of a response from this crate's tower middleware. It streams what it wraps.
///
/// On plain hyper, make it the type of request bodies too, with `request.map(Body::new)`. The
/// middleware can then limit a body of unknown length, and read and restore one.
pub struct Body(Kind);

enum Kind {
    /// Empty once it is sent.
    Full(Bytes),
    Stream(Pin<Box<dyn http_body::Body<Data = Bytes, Error = BoxError> + Send>>),
    /// It is a box already.
    #[cfg(feature = "axum")]
    Axum(axum::body::Body),
}

impl Body {
    /// Wraps any body.
    pub fn new<B>(mut body: B) -> Self
    where
        B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    {
        #[cfg(feature = "axum")]
        if let Some(boxed) = (&mut body as &mut dyn Any).downcast_mut::<axum::body::Body>() {
            return Self(Kind::Axum(mem::replace(boxed, axum::body::Body::empty())));
        }
        match (&mut body as &mut dyn Any).downcast_mut::<Self>() {
            Some(ours) => mem::take(ours),
            None => Self(Kind::Stream(Box::pin(Erased { body }))),
        }
    }
}

impl Body {
    /// Puts back what was taken from the start of this body. `hint` is the size that it had then.
    pub(crate) fn resumed(
        self,
        unread: Ready<Result<Frame<Bytes>, BoxError>>,
        hint: SizeHint,
    ) -> Self {
        let body = if unread.is_all { Self::default() } else { self };
        Self::new(Resumed { unread: unread.parts, hint, body })
    }
}

impl OldBody for Body {
    fn exact_length(&self) -> Option<u64> {
        http_body::Body::size_hint(self).exact()
    }

    fn peek(&mut self) -> Vec<u8> {
        let hint = http_body::Body::size_hint(self);
        let (text, ready) = take_ready(
            |cx| http_body::Body::poll_frame(Pin::new(&mut *self), cx),
            |frame| frame.as_ref().ok()?.data_ref(),
        );
        *self = mem::take(self).resumed(ready, hint);
        text
    }
}

/// What was read of a body, and then the rest of it.
struct Resumed {
    unread: VecDeque<Result<Frame<Bytes>, BoxError>>,
    /// It holds until the first frame is taken.
    hint: SizeHint,
    body: Body,
}

impl http_body::Body for Resumed {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        self.hint = SizeHint::new();
        match self.unread.pop_front() {
            Some(frame) => Poll::Ready(Some(frame)),
            None => Pin::new(&mut self.body).poll_frame(cx),
        }
    }

    fn size_hint(&self) -> SizeHint {
        // `SizeHint` is `Copy` only from http-body 1.1 on.
        Clone::clone(&self.hint)
    }
}

impl Default for Body {
    fn default() -> Self {
        Bytes::new().into()
    }
}

impl From<Bytes> for Body {
    fn from(bytes: Bytes) -> Self {
        Self(Kind::Full(bytes))
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Body").finish_non_exhaustive()
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        match &mut self.0 {
            Kind::Full(bytes) if bytes.is_empty() => Poll::Ready(None),
            Kind::Full(bytes) => Poll::Ready(Some(Ok(Frame::data(mem::take(bytes))))),
            Kind::Stream(body) => body.as_mut().poll_frame(cx),
            #[cfg(feature = "axum")]
            Kind::Axum(body) => Pin::new(body).poll_frame(cx).map_err(Into::into),
        }
    }

    fn is_end_stream(&self) -> bool {
        match &self.0 {
            Kind::Full(bytes) => bytes.is_empty(),
            Kind::Stream(body) => body.is_end_stream(),
            #[cfg(feature = "axum")]
            Kind::Axum(body) => body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            Kind::Full(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Kind::Stream(body) => body.size_hint(),
            #[cfg(feature = "axum")]
            Kind::Axum(body) => body.size_hint(),
        }
    }
}

pin_project! {
    /// Boxes a body's errors.
    struct Erased<B> {
        #[pin]
        body: B,
    }
}

impl<B: http_body::Body<Data = Bytes, Error: Into<BoxError>>> http_body::Body for Erased<B> {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        self.project().body.poll_frame(cx).map_err(Into::into)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
