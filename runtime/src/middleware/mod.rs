//! Middleware on `http` and tower types. The rules that both frameworks share live here.

mod body;
#[cfg(any(feature = "idempotency", feature = "rate-limit"))]
pub mod caller;
#[cfg(feature = "idempotency")]
pub(crate) mod idempotency;
pub(crate) mod layer;
#[cfg(any(feature = "idempotency", feature = "rate-limit"))]
mod openapi;
mod page;
#[cfg(feature = "rate-limit")]
pub(crate) mod rate_limit;
#[cfg(any(feature = "idempotency", feature = "rate-limit"))]
mod service;
#[cfg(any(feature = "idempotency", feature = "rate-limit"))]
pub mod store;

pub use self::body::Body;
pub(crate) use self::body::BoxError;
#[cfg(any(feature = "idempotency", feature = "rate-limit"))]
use self::service::MiddlewareService;
