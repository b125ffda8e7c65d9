//! What a handler's body uses to read its rows, and what it returns them in.

pub(crate) mod batch;
pub(crate) mod fetched;
pub(crate) mod keyset;
#[cfg(feature = "sql")]
pub(crate) mod likeness;
#[cfg(feature = "sql")]
mod origin;
pub(crate) mod record;
