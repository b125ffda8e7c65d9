//! Errors as the statuses of gRPC calls.

use tonic::Status;

use crate::{
    contract::{Reporter, scope::Scope},
    error::{ApiError, BuiltinError, Errors},
    page::PageError,
};

/// Implements `From` a derived error for `tonic::Status`.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_tonic {
    ([$($generics:tt)*] [$($error:tt)*] [$($bounds:tt)*]) => {
        #[automatically_derived]
        impl<$($generics)*> ::core::convert::From<$($error)*> for $crate::__private::tonic::Status
        where
            $($bounds)*
        {
            fn from(__api_envelope_error: $($error)*) -> Self {
                $crate::__private::grpc_status(&__api_envelope_error)
            }
        }
    };
}

__api_envelope_tonic!([] [BuiltinError] []);
__api_envelope_tonic!([E] [Errors<E>] [E: ApiError]);
__api_envelope_tonic!([E] [PageError<E>] [E: ApiError]);
__api_envelope_tonic!([] [Box<dyn ApiError + Send + Sync + '_>] []);

/// For a paginated function that fails with a `Status` itself.
impl From<PageError<Status>> for Status {
    fn from(error: PageError<Status>) -> Self {
        match error {
            PageError::Builtin(error) => error.into(),
            PageError::Handler(status) => status,
        }
    }
}

/// The status of an error, which is also logged and shown to the hooks.
pub fn grpc_status(error: &dyn ApiError) -> Status {
    Reporter(Scope::current().unwrap_or_default()).status(error)
}
