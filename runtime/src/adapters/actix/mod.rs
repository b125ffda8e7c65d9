//! actix-web. With this feature, errors, pages and [`Success`](crate::Success) are responses,
//! [`PageRequest`](crate::PageRequest), [`RequestId`](crate::RequestId) and [`Reporter`](crate::Reporter)
//! are extractors, and the middleware goes in `wrap`.
//!
//! ```
//! use actix_web::{App, web};
//! use api_envelope::{Contract, Success, actix::{Json, Path}};
//!
//! async fn rename(id: Path<u64>, name: Json<String>) -> Success<(u64, String)> {
//!     Success((id.into_inner(), name.into_inner()))
//! }
//!
//! let app = App::new().service(web::resource("/apps/{id}").put(rename)).wrap(Contract::default().layer());
//! ```

mod body;
mod convert;
mod extract;
#[cfg(feature = "idempotency")]
mod idempotency;
mod layer;
#[cfg(feature = "rate-limit")]
mod rate_limit;
mod refusal;
pub(crate) mod response;
mod transform;

pub use self::extract::OptionalJson;
use self::transform::{LocalFuture, middleware};
#[cfg(feature = "validator")]
pub use super::extract::Valid;
pub use super::extract::{Json, Path, Query};
