//! Other crates' types and traits. An adapter converts, and calls down.

#[cfg(feature = "actix")]
pub mod actix;
#[cfg(feature = "axum")]
pub mod axum;
#[cfg(any(feature = "actix", feature = "axum"))]
mod extract;
#[cfg(any(feature = "actix", feature = "axum"))]
mod respond;
#[cfg(feature = "validator")]
mod validator;
