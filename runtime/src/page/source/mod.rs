//! What a handler's body uses to read its rows, and what it returns them in.

pub(super) mod batch;
pub(crate) mod fetched;
pub(crate) mod keyset;
