//! OpenAPI, on utoipa.
//!
//! utoipa asks a type for its responses with no contract at hand. So a type answers in `Nested`, and
//! adds a [`notes`] entry from which [`Contract::openapi`] writes them again in the contract's style.

mod document;
pub(crate) mod impls;
#[cfg(any(feature = "idempotency", feature = "rate-limit"))]
mod middleware;
mod notes;
pub(crate) mod pages;
mod responses;
mod schemas;

use serde::de::DeserializeOwned;
use serde_json::Value;

/// utoipa's type for a part of a document that this crate wrote as JSON.
fn typed<T: DeserializeOwned + Default>(json: Value) -> T {
    serde_json::from_value(json).unwrap_or_default()
}
