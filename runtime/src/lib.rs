//! Error envelopes with stable codes, and cursor pagination, for HTTP APIs.
//!
//! The [tutorial](manual::tutorial) builds a service step by step. There are three things to learn:
//!
//! - [`#[derive(ApiError)]`](macro@ApiError) gives each error a code, a status and a retry class.
//! - [`#[paginated]`](macro@paginated) adds cursors to a list endpoint.
//! - A [`Contract`] picks the [`Style`] of the JSON, gives the [layer](Contract::layer) that
//!   answers in it, and [checks](Contract::assert_stable) that no release breaks a client.
//!
//! ```
//! use api_envelope::{ApiError, Contract, Style};
//!
//! #[derive(Debug, thiserror::Error, ApiError)]
//! enum AppError {
//!     /// The app does not exist, or the caller cannot see it.
//!     #[error("App {id} was not found.")]
//!     #[api_error(status = 404)]
//!     AppNotFound { #[api_error(detail)] id: u64 },
//!
//!     #[error("disk: {0}")]
//!     #[api_error(internal)]
//!     Disk(#[from] std::io::Error),
//! }
//!
//! let contract = Contract::new(Style::Nested).errors::<AppError>();
//! let response = contract.response(&AppError::AppNotFound { id: 7 }, &"req_1".parse()?);
//! assert_eq!(
//!     response.body(),
//!     r#"{"error":{"code":"APP_NOT_FOUND","message":"App 7 was not found.","request_id":"req_1","details":{"id":7}}}"#
//! );
//! # Ok::<(), api_envelope::InvalidRequestId>(())
//! ```

#![cfg_attr(docsrs, feature(doc_cfg))]

mod adapters;
#[cfg(feature = "client")]
pub mod client;
mod contract;
mod envelope;
mod error;
mod input;
mod json;
#[cfg(all(doc, not(doctest)))]
pub mod manual;
mod middleware;
mod page;
mod scratch;
mod template;
mod text;

#[doc(hidden)]
#[path = "private/mod.rs"]
pub mod __private;

pub use api_envelope_macros::{ApiError, Sort, paginated};
/// The `http` crate that this one's statuses, headers and responses come from.
pub use http;

#[cfg(feature = "actix")]
pub use crate::adapters::actix;
#[cfg(feature = "axum")]
pub use crate::adapters::axum;
#[cfg(feature = "mcp")]
pub use crate::adapters::mcp;
#[cfg(feature = "sql")]
pub use crate::adapters::sql;
#[cfg(all(
    feature = "idempotency",
    any(feature = "mysql", feature = "postgres", feature = "sqlite")
))]
pub use crate::adapters::sqlx::store::Transaction;
#[cfg(feature = "idempotency")]
pub use crate::middleware::idempotency::{Attempt, Idempotency, Lease};
#[cfg(feature = "rate-limit")]
pub use crate::middleware::rate_limit::RateLimit;
#[cfg(any(feature = "idempotency", feature = "rate-limit"))]
pub use crate::middleware::{caller, store};
#[cfg(feature = "seal")]
pub use crate::page::{CursorKeys, InvalidSecret};
pub use crate::{
    contract::{Catalog, Contract, Difference, ErrorCode, ErrorEvent, LockError, Reporter},
    envelope::{CustomStyle, Envelope, Style, Success},
    error::{
        ApiError, Builtin, BuiltinError, Cause, CodeEntry, Codes, Errors, Facts, InvalidRequestId,
        Report, RequestId, Retry,
    },
    middleware::{
        Body,
        layer::{ContractLayer, Verbatim},
    },
    page::{
        Batch, Dialect, Keyset, ListSpec, Page, PageError, PageKey, PageRequest,
        PageRequestBuilder, PageStyle, Sort, SortColumn, assert_walk,
    },
};
