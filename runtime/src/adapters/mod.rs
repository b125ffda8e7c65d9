//! Other crates' types and traits. An adapter converts, and calls down.

#[cfg(feature = "actix")]
pub mod actix;
#[cfg(feature = "axum")]
pub mod axum;
#[cfg(feature = "diesel")]
mod diesel;
#[cfg(any(feature = "actix", feature = "axum"))]
pub(crate) mod extract;
#[cfg(feature = "mcp")]
pub mod mcp;
#[cfg(any(feature = "actix", feature = "axum"))]
mod respond;
#[cfg(feature = "sea-orm")]
mod sea_orm;
#[cfg(feature = "sql")]
pub mod sql;
#[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
pub(crate) mod sqlx;
#[cfg(feature = "tonic")]
pub(crate) mod tonic;
#[cfg(feature = "_utoipa")]
pub(crate) mod utoipa;
#[cfg(feature = "validator")]
mod validator;
