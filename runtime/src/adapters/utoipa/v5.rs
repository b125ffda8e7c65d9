//! What is particular to utoipa 5.

#![allow(clippy::duplicate_mod, reason = "each version has types of its own")]

#[path = "shared/document.rs"]
mod document;
#[path = "shared/impls.rs"]
pub mod impls;
#[path = "shared/schema.rs"]
mod schema;

use ::utoipa5 as utoipa;
use utoipa::openapi::{OpenApi, PathItem, path::Operation};

use crate::{contract::Contract, error::Errors};

crate::__api_envelope_utoipa!(utoipa_5 [E] [Errors<E>] [E: crate::ApiError]);

/// In this version a content type, a parameter and a body are always written in place.
fn inline<T>(part: &mut T) -> Option<&mut T> {
    Some(part)
}

fn held<T>(part: T) -> T {
    part
}

fn newer_operations(_: &mut PathItem) -> Vec<(Vec<&str>, &mut Operation)> {
    Vec::new()
}

impl Contract {
    /// Completes an OpenAPI document of utoipa 5, as [`openapi_json`](Self::openapi_json) does. The errors,
    /// successes and pages that its operations name also take this contract's style.
    ///
    /// ```
    /// # use utoipa5 as utoipa;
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
    /// let document = Contract::new(Style::Problem).errors::<Unpaid>().openapi_5(Api::openapi());
    /// assert!(document.to_json().unwrap().contains("application/problem+json"));
    /// ```
    #[must_use]
    pub fn openapi_5(&self, document: OpenApi) -> OpenApi {
        let json = self.openapi_json(document::json(&document));
        document::updated(document, &json)
    }
}

#[cfg(feature = "idempotency")]
impl crate::middleware::idempotency::Idempotency {
    /// Does the work of [`openapi_json`](Self::openapi_json) on a document of utoipa 5.
    ///
    /// # Panics
    ///
    /// If the document has no write at or below `path`.
    #[must_use]
    #[track_caller]
    pub fn openapi_5(&self, document: OpenApi, path: &str) -> OpenApi {
        let json = self.openapi_json(document::json(&document), path);
        document::updated(document, &json)
    }
}

#[cfg(feature = "rate-limit")]
impl crate::middleware::rate_limit::RateLimit {
    /// Does the work of [`openapi_json`](Self::openapi_json) on a document of utoipa 5.
    ///
    /// # Panics
    ///
    /// If the document has no operation at or below `path`.
    #[must_use]
    #[track_caller]
    pub fn openapi_5(&self, document: OpenApi, path: &str) -> OpenApi {
        let json = self.openapi_json(document::json(&document), path);
        document::updated(document, &json)
    }
}
