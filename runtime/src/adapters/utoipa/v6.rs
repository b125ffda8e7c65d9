//! What is particular to utoipa 6.

#[path = "shared/document.rs"]
mod document;
#[path = "shared/impls.rs"]
pub mod impls;
#[path = "shared/schema.rs"]
mod schema;

use ::utoipa;
use utoipa::openapi::{OpenApi, PathItem, RefOr, path::Operation};

use crate::{contract::Contract, error::Errors};

crate::__api_envelope_utoipa!(utoipa_6 [E] [Errors<E>] [E: crate::ApiError]);

/// In this version a content type, a parameter and a body can each be a reference.
fn inline<T>(part: &mut RefOr<T>) -> Option<&mut T> {
    match part {
        RefOr::T(own) => Some(own),
        RefOr::Ref(_) => None,
    }
}

fn held<T>(part: T) -> RefOr<T> {
    RefOr::T(part)
}

/// The operations that only this version has, each with its place in the item's JSON.
fn newer_operations(item: &mut PathItem) -> Vec<(Vec<&str>, &mut Operation)> {
    let query = item.query.iter_mut().map(|operation| (vec!["query"], operation));
    let others = item.additional_operations.iter_mut();
    query
        .chain(others.map(|(name, operation)| (vec!["additionalOperations", name], operation)))
        .collect()
}

impl Contract {
    /// Completes an OpenAPI document of utoipa 6, as [`openapi_json`](Self::openapi_json) does. The errors,
    /// successes and pages that its operations name also take this contract's style.
    ///
    /// ```
    /// use api_envelope::{ApiError, Contract, Style, Success};
    /// use utoipa::OpenApi;
    ///
    /// #[derive(Debug, ApiError)]
    /// #[api_error(standalone, status = 402, message = "Pay first.")]
    /// struct Unpaid;
    ///
    /// #[utoipa::path(get, path = "/balance", responses(Success<i64>, Unpaid))]
    /// async fn balance() -> Result<Success<i64>, Unpaid> {
    ///     Ok(Success(0))
    /// }
    ///
    /// #[derive(OpenApi)]
    /// #[openapi(paths(balance))]
    /// struct Api;
    ///
    /// let document = Contract::new(Style::Problem).errors::<Unpaid>().openapi(Api::openapi());
    /// assert!(document.to_json().unwrap().contains("application/problem+json"));
    /// ```
    #[must_use]
    pub fn openapi(&self, document: OpenApi) -> OpenApi {
        let json = self.openapi_json(document::json(&document));
        document::updated(document, &json)
    }
}

#[cfg(feature = "idempotency")]
impl crate::middleware::idempotency::Idempotency {
    /// Does the work of [`openapi_json`](Self::openapi_json) on a document of utoipa 6.
    ///
    /// # Panics
    ///
    /// If the document has no write at or below `path`.
    #[must_use]
    #[track_caller]
    pub fn openapi(&self, document: OpenApi, path: &str) -> OpenApi {
        let json = self.openapi_json(document::json(&document), path);
        document::updated(document, &json)
    }
}

#[cfg(feature = "rate-limit")]
impl crate::middleware::rate_limit::RateLimit {
    /// Does the work of [`openapi_json`](Self::openapi_json) on a document of utoipa 6.
    ///
    /// # Panics
    ///
    /// If the document has no operation at or below `path`.
    #[must_use]
    #[track_caller]
    pub fn openapi(&self, document: OpenApi, path: &str) -> OpenApi {
        let json = self.openapi_json(document::json(&document), path);
        document::updated(document, &json)
    }
}
