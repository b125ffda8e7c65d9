//! Reading an API's errors, whoever wrote the API.
//!
//! [`RemoteError`] works with any HTTP client. The feature `reqwest` adds calls that read a response,
//! retry, and walk a list.

#[cfg(feature = "reqwest")]
mod call;
#[cfg(feature = "reqwest")]
mod continuation;
mod decode;
#[cfg(feature = "reqwest")]
mod link;
#[cfg(feature = "reqwest")]
mod redirect;
mod remote_error;
#[cfg(feature = "reqwest")]
mod retry_policy;
mod wait;
#[cfg(feature = "reqwest")]
mod walk;

pub use self::remote_error::{ErrorItem, RemoteError};
#[cfg(feature = "reqwest")]
pub use self::{
    call::{CallError, read},
    retry_policy::RetryPolicy,
};
