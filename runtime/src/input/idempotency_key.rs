//! Where a request has its idempotency key. The middleware and the client must agree on it.

use http::Method;

#[cfg(any(feature = "idempotency", feature = "reqwest"))]
pub(crate) const HEADER: &str = "Idempotency-Key";

#[inline]
pub(crate) fn applies_to(method: &Method) -> bool {
    [Method::POST, Method::PUT, Method::PATCH, Method::DELETE].contains(method)
}
