//! The extractor that lends a handler its request's transaction.

use std::{
    any::Any,
    fmt,
    ops::{Deref, DerefMut},
    sync::Arc,
};

use http::request::Parts;

use super::{StoreDatabase, begun::Begun, session::SqlSession};
use crate::{
    contract::scope::refused,
    error::BuiltinError,
    middleware::{
        idempotency::{WAIT_FOR_STORE, screen::Claimed},
        store,
    },
};

/// A request's transaction, under [`Idempotency::transactional`](crate::Idempotency::transactional).
///
/// It is an extractor of axum and of actix-web, and dereferences to sqlx's connection. The middleware
/// commits it after a success, and otherwise rolls it back. A pool with no free connection is a 503.
///
/// ```
/// use api_envelope::{Builtin, BuiltinError, Transaction};
///
/// async fn pay(mut tx: Transaction<sqlx::Sqlite>) -> Result<(), BuiltinError> {
///     let paid = sqlx::query("INSERT INTO payments (cents) VALUES (100)").execute(&mut *tx).await;
///     paid.map(drop).map_err(|cause| BuiltinError::new(Builtin::Internal).with_source(cause))
/// }
/// ```
pub struct Transaction<DB: StoreDatabase> {
    /// `None` only while it begins.
    begun: Option<Begun<DB>>,
    session: Arc<SqlSession<DB>>,
}

impl<DB: StoreDatabase> Transaction<DB> {
    /// The transaction of a request, for a tower service that has no extractors.
    pub async fn from_parts(request: &Parts) -> Result<Self, BuiltinError> {
        Self::of(request.extensions.get::<Claimed>().cloned()).await
    }

    /// Runs `task` in the background once the transaction has committed. It does not run after a
    /// rollback or for a replay, and [`Idempotency::drain`](crate::Idempotency::drain) waits for it.
    ///
    /// A request's tasks run one after another, in the order of these calls. A panic in one is logged.
    /// A crash can lose a task, so write what must not be lost into a table in the same transaction.
    ///
    /// ```
    /// use api_envelope::Transaction;
    /// # async fn send_receipt(_: i64) {}
    ///
    /// async fn pay(mut tx: Transaction<sqlx::Sqlite>) -> sqlx::Result<()> {
    ///     let insert = sqlx::query_scalar("INSERT INTO payments (cents) VALUES (100) RETURNING id");
    ///     let id: i64 = insert.fetch_one(&mut *tx).await?;
    ///     tx.after_commit(async move { send_receipt(id).await });
    ///     Ok(())
    /// }
    /// ```
    pub fn after_commit(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.session.add_task(Box::pin(task));
    }

    async fn of(claimed: Option<Claimed>) -> Result<Self, BuiltinError> {
        let mut sessions = claimed.unwrap_or_default().sessions.into_iter().rev();
        let session = sessions.find_map(|(_, session)| {
            (session as Arc<dyn Any + Send + Sync>).downcast::<SqlSession<DB>>().ok()
        });
        let no_layer = || {
            format!(
                "a `Transaction` needs the layer `Idempotency::transactional`, with a store on {}",
                DB::NAME
            )
        };
        let session = session.ok_or_else(|| BuiltinError::internal(no_layer()))?;
        let begin = session.lend().ok_or_else(|| {
            BuiltinError::internal(
                "a request has one `Transaction`: drop it before another is extracted",
            )
        })?;
        let mut lent = Self { begun: None, session: session.clone() };
        lent.begun =
            Some(store::ask(begin, session.terms.timeout, WAIT_FOR_STORE).await.map_err(refused)?);
        Ok(lent)
    }
}

impl<DB: StoreDatabase> Drop for Transaction<DB> {
    fn drop(&mut self) {
        self.session.take_back(self.begun.take());
    }
}

impl<DB: StoreDatabase> Deref for Transaction<DB> {
    type Target = DB::Connection;

    fn deref(&self) -> &DB::Connection {
        self.begun.as_ref().expect("it has begun before anyone has it").connection()
    }
}

impl<DB: StoreDatabase> DerefMut for Transaction<DB> {
    fn deref_mut(&mut self) -> &mut DB::Connection {
        self.begun.as_mut().expect("it has begun before anyone has it").connection_mut()
    }
}

impl<DB: StoreDatabase> fmt::Debug for Transaction<DB> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").field("database", &DB::NAME).finish_non_exhaustive()
    }
}

#[cfg(feature = "axum")]
impl<S: Sync, DB: StoreDatabase> axum::extract::FromRequestParts<S> for Transaction<DB> {
    type Rejection = BuiltinError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, BuiltinError> {
        Self::from_parts(parts).await
    }
}

#[cfg(feature = "actix")]
impl<DB: StoreDatabase> actix_web::FromRequest for Transaction<DB> {
    type Error = BuiltinError;
    type Future = std::pin::Pin<Box<dyn Future<Output = Result<Self, BuiltinError>>>>;

    fn from_request(
        request: &actix_web::HttpRequest,
        _: &mut actix_web::dev::Payload,
    ) -> Self::Future {
        Box::pin(Self::of(actix_web::HttpMessage::extensions(request).get::<Claimed>().cloned()))
    }
}
