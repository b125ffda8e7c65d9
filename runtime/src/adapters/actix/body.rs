//! Reads the start of a response's body, and puts it back.

use std::{
    collections::VecDeque,
    error::Error,
    mem,
    pin::Pin,
    task::{Context, Poll},
};

use actix_web::body::{BodySize, BoxBody, MessageBody};
use bytes::Bytes;

use crate::middleware::layer::old_body::{OldBody, take_ready};

impl OldBody for BoxBody {
    fn exact_length(&self) -> Option<u64> {
        let BodySize::Sized(length) = self.size() else { return None };
        Some(length)
    }

    fn peek(&mut self) -> Vec<u8> {
        let size = self.size();
        let (text, ready) =
            take_ready(|cx| self.as_pin_mut().poll_next(cx), |chunk| chunk.as_ref().ok());
        let rest = mem::replace(self, Self::new(()));
        let body = if ready.is_all { Self::new(()) } else { rest };
        *self = Self::new(Resumed { size, unread: ready.parts, body });
        text
    }
}

/// What was read of a body, and then the rest of it.
pub(super) struct Resumed {
    pub(super) size: BodySize,
    pub(super) unread: VecDeque<Result<Bytes, Box<dyn Error>>>,
    pub(super) body: BoxBody,
}

impl MessageBody for Resumed {
    type Error = Box<dyn Error>;

    fn size(&self) -> BodySize {
        self.size
    }

    fn poll_next(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Self::Error>>> {
        match self.unread.pop_front() {
            Some(chunk) => Poll::Ready(Some(chunk)),
            None => self.body.as_pin_mut().poll_next(cx),
        }
    }
}
