//! A buffer that each thread reuses, for bytes that are needed only briefly.

use std::cell::Cell;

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
    let mut loan = BorrowedBuffer(SPARE.try_with(Cell::take).ok().flatten());
    work(loan.0.get_or_insert_default())
}
