//! Other crates' types and traits. An adapter converts, and calls down.

#[cfg(feature = "axum")]
pub mod axum;
#[cfg(feature = "axum")]
mod respond;
