//! One request's transaction, whatever the database.

use std::{any::Any, future::poll_fn, pin::pin, sync::Arc, time::Duration};

use http::response;

use crate::{
    contract::scope::{Rendered, Scope},
    error::{Builtin, BuiltinError, status},
    middleware::store::{IdempotencyStore, StoreFuture},
};

/// The record to write with a transaction, which can commit only while the key holds `running`.
#[cfg_attr(not(any(feature = "mysql", feature = "postgres", feature = "sqlite")), allow(dead_code))]
pub(crate) struct Ending<'a> {
    pub(crate) key: &'a str,
    pub(crate) running: &'a [u8],
    pub(crate) record: &'a [u8],
    pub(crate) lifetime: Duration,
}

/// A store as one request uses it. Its transaction begins when the handler asks for it.
pub(crate) trait Session: IdempotencyStore + Any {
    fn is_begun(&self) -> bool;

    /// Gives back the connection that claimed the key, unless the transaction has it.
    fn free_connection(&self);

    fn commit<'a>(&'a self, ending: Option<Ending<'a>>) -> StoreFuture<'a, ()>;

    fn roll_back(&self) -> StoreFuture<'_, ()>;

    /// Ends whatever is left. A request's extensions can outlive its response.
    fn close(&self);
}

/// Opens a session, given the time limit and whether the request's method is a write.
pub(crate) type Opener = Arc<dyn Fn(Duration, bool) -> Arc<dyn Session> + Send + Sync>;

/// A session that closes when this is dropped.
pub(crate) struct Open(pub(super) Arc<dyn Session>);

impl Drop for Open {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Whether the client is told of a failure, also where a style sends that with 200.
pub(super) fn is_failure(head: &response::Parts, scope: &Scope) -> bool {
    status::is_error(head.status)
        || scope.has_alarm()
        || matches!(head.extensions.get(), Some(Rendered::Answered(_) | Rendered::Error(_)))
}

impl Open {
    /// A handler that waits before it has the transaction may be waiting for the pool, so the connection
    /// of the claim is kept only until then.
    pub(super) async fn run<F: Future>(&self, handler: F) -> F::Output {
        let mut handler = pin!(handler);
        poll_fn(|cx| {
            let progress = handler.as_mut().poll(cx);
            self.0.free_connection();
            progress
        })
        .await
    }

    /// Ends the transaction of a request that has no key. The error answers in place of the response.
    pub(crate) async fn end(self, head: &response::Parts) -> Result<(), BuiltinError> {
        if is_failure(head, &Scope::current().unwrap_or_default()) {
            self.roll_back().await;
        } else if self.0.is_begun() {
            self.commit(None).await?;
        }
        Ok(())
    }

    /// After a failure the writes may have happened, with their record. Only a retry can tell.
    pub(super) async fn commit(&self, ending: Option<Ending<'_>>) -> Result<(), BuiltinError> {
        self.0.commit(ending).await.map_err(|cause| {
            BuiltinError::new(Builtin::Unavailable)
                .with_retry_after(Duration::from_secs(1))
                .with_source(cause)
        })
    }

    /// A connection that fails to roll back is closed, which does the same.
    pub(super) async fn roll_back(&self) {
        _ = self.0.roll_back().await;
    }
}
