//! Other crates' types and traits. An adapter converts, and calls down.

#[cfg(feature = "actix")]
pub mod actix;
#[cfg(feature = "axum")]
pub mod axum;
#[cfg(any(feature = "actix", feature = "axum"))]
mod extract;
#[cfg(any(feature = "actix", feature = "axum"))]
mod respond;
#[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
mod sqlx;
#[cfg(feature = "validator")]
mod validator;
