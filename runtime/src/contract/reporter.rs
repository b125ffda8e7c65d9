//! Errors that happen after a response has begun.

use std::{fmt, sync::Once};

use serde::Serialize;

use super::{Contract, scope::Scope};
use crate::{
    error::{ApiError, Facts},
    json::Raw,
};

/// Reports an error that happens after the response has begun: in a stream, on a WebSocket or in a task.
///
/// It remembers the request's contract, id, route and language, and the layer's hooks. It is cheap to clone, and
/// can outlive the request. It is an extractor of each framework, and the layer puts one in the request's
/// extensions.
///
/// ```
/// use api_envelope::{Builtin, BuiltinError, Reporter};
///
/// async fn start_export(reporter: Reporter) -> &'static str {
///     tokio::spawn(async move {
///         if let Err(error) = std::fs::write("/no/such/folder/export.csv", "id,name") {
///             reporter.report(&BuiltinError::new(Builtin::Internal).with_source(error));
///         }
///     });
///     "started"
/// }
///
/// let app: axum::Router = axum::Router::new()
///     .route("/exports", axum::routing::post(start_export))
///     .layer(api_envelope::Contract::default().layer());
/// ```
//
// This is how a request carries its scope, so it costs a program that never asks for it nothing.
#[derive(Clone)]
pub struct Reporter(pub(crate) Scope);

impl Reporter {
    /// That of the request which is being handled. Call it in a handler, or in middleware inside the layer,
    /// and move the result into the stream or the task.
    ///
    /// Anywhere else it knows no request. It then has the default contract, a new id and no hook, and the
    /// first such call logs a warning.
    pub fn current() -> Self {
        static WARNED: Once = Once::new();
        Self(Scope::current().unwrap_or_else(|| {
            WARNED.call_once(|| {
                tracing::warn!(
                    target: "api_envelope", parent: None,
                    "`Reporter::current` was called where no contract's layer is in force, so it has the default \
                     contract, a new request id and no hook; call it in the handler, before the stream or the task begins"
                );
            });
            Scope::default()
        }))
    }

    /// What the extractor gives where there is no layer. It has the id that the extractor of that gives.
    #[cfg(any(feature = "actix", feature = "axum"))]
    pub(crate) fn without_layer(request_id: crate::RequestId) -> Self {
        Self(Scope::without_layer(request_id))
    }

    /// The body that `error` is answered with, in the contract's style and the request's language. It also
    /// [reports](Self::report) the error.
    pub fn envelope<E: ApiError + ?Sized>(
        &self,
        error: &E,
    ) -> impl Serialize + fmt::Debug + use<E> {
        let (scope, contract) = (&self.0, self.contract());
        Raw(Facts::capture(error, |report| {
            let body = contract.envelop(report, scope.request_id(), Some(scope)).body();
            contract.warn_of_unlisted(report);
            scope.report(report);
            body
        }))
    }

    /// Logs `error` under the request's id, and calls each [`on_error`](crate::ContractLayer::on_error) hook.
    pub fn report<E: ApiError + ?Sized>(&self, error: &E) {
        Facts::capture(error, |report| {
            self.contract().respell_all(report);
            self.0.report(report);
        });
    }

    /// The contract of the innermost layer.
    pub fn contract(&self) -> &Contract {
        self.0.contract()
    }
}

impl fmt::Debug for Reporter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reporter").field("request_id", self.0.request_id()).finish_non_exhaustive()
    }
}
