//! axum. With this feature, errors, pages and [`Success`](crate::Success) are responses, and
//! [`PageRequest`](crate::PageRequest), [`RequestId`](crate::RequestId) and [`Reporter`](crate::Reporter)
//! are extractors.
//!
//! ```
//! use api_envelope::{Contract, Success, axum::{Json, Path}};
//! use axum::{Router, routing::put};
//!
//! async fn rename(Path(id): Path<u64>, Json(name): Json<String>) -> Success<(u64, String)> {
//!     Success((id, name))
//! }
//!
//! let app: Router = Router::new().route("/apps/{id}", put(rename)).layer(Contract::default().layer());
//! ```

mod extract;
mod request;
mod response;

#[cfg(feature = "validator")]
pub use super::extract::Valid;
pub use super::extract::{Json, Path, Query};
