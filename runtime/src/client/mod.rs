//! Reading an API's errors, whoever wrote the API.
//!
//! [`RemoteError`] works with any HTTP client. The feature `reqwest` adds calls that read a response,
//! retry, and walk a list.

mod by_template;
#[cfg(feature = "reqwest")]
mod call;
#[cfg(feature = "reqwest")]
mod continuation;
mod decode;
#[cfg(feature = "reqwest")]
mod link;
mod parse;
#[cfg(feature = "reqwest")]
mod redirect;
mod remote_error;
#[cfg(feature = "reqwest")]
mod retry_policy;
mod wait;
#[cfg(feature = "reqwest")]
mod walk;

/// The type of a detail that can be any JSON, in a module that [`Contract::rust`](crate::Contract::rust)
/// generates.
pub use serde_json::Value as JsonValue;

#[cfg(feature = "reqwest")]
pub use self::{
    call::{CallError, read},
    retry_policy::RetryPolicy,
};
pub use self::{
    parse::ParsedError,
    remote_error::{ErrorItem, RemoteError},
};
