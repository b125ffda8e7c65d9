//! Reads what a request holds, and says exactly what is wrong with it.

mod fault;
pub(crate) mod fields;
#[cfg(any(feature = "idempotency", feature = "reqwest"))]
pub(crate) mod idempotency_key;
#[cfg(any(feature = "actix", feature = "axum", feature = "mcp"))]
pub(crate) mod json;
#[cfg(any(feature = "actix", feature = "axum"))]
pub(crate) mod media;
mod node;
pub(crate) mod number;
#[cfg(any(feature = "actix", feature = "axum"))]
pub(crate) mod path;
pub(crate) mod query;
#[cfg(any(feature = "actix", feature = "axum", feature = "mcp"))]
mod strict;
mod value;
pub(crate) mod wording;

#[cfg(any(feature = "client", feature = "validator"))]
pub(crate) use self::fault::member;
pub(crate) use self::fault::{Fault, clip};
