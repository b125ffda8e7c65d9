//! A buffer that each thread reuses, for bytes that are needed only briefly.

use std::cell::Cell;

use bytes::Bytes;

/// A larger buffer is not kept.
pub(crate) const MAX_BYTES: usize = 16 * 1024;

thread_local! {
    // Boxed, because moving a vector whose length was just written stalls the processor.
    #[allow(clippy::box_collection)]
    static SPARE: Cell<Option<Box<Vec<u8>>>> = const { Cell::new(None) };
}

/// Gives the buffer back when it is dropped.
#[allow(clippy::box_collection)]
struct BorrowedBuffer(Option<Box<Vec<u8>>>);

impl Drop for BorrowedBuffer {
    #[inline]
    fn drop(&mut self) {
        if let Some(mut buffer) = self.0.take().filter(|buffer| buffer.capacity() <= MAX_BYTES) {
            buffer.clear();
            let _ = SPARE.try_with(|spare| spare.set(Some(buffer)));
        }
    }
}

/// Lends `work` an empty buffer.
#[inline]
pub(crate) fn with<R>(work: impl FnOnce(&mut Vec<u8>) -> R) -> R {
    let mut borrowed = BorrowedBuffer(SPARE.try_with(Cell::take).ok().flatten());
    work(borrowed.0.get_or_insert_default())
}

/// The bytes of a lent buffer. One that is too large to be reused is not copied.
#[inline]
pub(crate) fn keep(buffer: &mut Vec<u8>) -> Bytes {
    if buffer.capacity() > MAX_BYTES {
        return std::mem::take(buffer).into();
    }
    Bytes::copy_from_slice(buffer)
}
