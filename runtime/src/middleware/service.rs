//! What the idempotency and rate limit middleware share on tower.

use std::pin::Pin;

use http::Response;

use super::Body;

pub(super) type ResponseFuture<E> = Pin<Box<dyn Future<Output = Result<Response<Body>, E>> + Send>>;

/// A tower service under the middleware `M`.
#[derive(Clone, Debug)]
pub struct MiddlewareService<M, S> {
    pub(super) middleware: M,
    pub(super) inner: S,
}

impl<M: Clone, S: Clone> MiddlewareService<M, S> {
    /// A copy for a future to own. It gets the inner service that `poll_ready` made ready.
    pub(super) fn take(&mut self) -> Self {
        let fresh = self.clone();
        std::mem::replace(self, fresh)
    }
}
