//! A buffer that each thread reuses, for bytes that are needed only briefly.

use std::cell::Cell;

/// A larger buffer is not kept.
pub(crate) const MAX_BYTES: usize = 16 * 1024;

thread_local! {
    static SPARE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

/// Lends `work` an empty buffer.
#[inline]
pub(crate) fn with<R>(work: impl FnOnce(&mut Vec<u8>) -> R) -> R {
    let mut buffer = SPARE.try_with(Cell::take).unwrap_or_default();
    let result = work(&mut buffer);
    if buffer.capacity() <= MAX_BYTES {
        buffer.clear();
        let _ = SPARE.try_with(|spare| spare.set(buffer));
    }
    result
}
