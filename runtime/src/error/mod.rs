//! What an error is, before any style or framework sees it.

mod builtin;
mod cause;
mod chain;
mod codes;
mod compile_time;
mod facts;
mod list;
mod log;
mod report;
mod request_id;
mod retry;
mod secrets;
pub(crate) mod shape;
pub(crate) mod status;
pub(crate) mod subset;
pub(crate) mod table;
pub(crate) mod tree;
pub(crate) mod typing;
mod warned;
mod wrapper;

use std::{convert::Infallible, error::Error, sync::Arc, time::Duration};

use http::StatusCode;

pub(crate) use self::builtin::Spelling;
pub use self::{
    builtin::{Builtin, BuiltinError},
    cause::Cause,
    codes::{CodeEntry, Codes},
    facts::Facts,
    list::Errors,
    report::Report,
    request_id::{InvalidRequestId, RequestId},
    retry::Retry,
};
pub(crate) use self::{
    chain::source_chain,
    codes::{Conflict, find_entry, insert_sorted, is_valid_code},
    log::{Origin, Route, panic_text},
    warned::WarnedOf,
};

/// An error that an API can answer with.
///
/// Most types [derive](macro@crate::ApiError) it. Written by hand, it needs a code and a status:
///
/// ```
/// use api_envelope::{ApiError, CodeEntry, Codes, Facts, http::StatusCode};
///
/// #[derive(Debug, thiserror::Error)]
/// #[error("Seat {0} is taken.")]
/// struct SeatTaken(u32);
///
/// impl ApiError for SeatTaken {
///     fn code(&self) -> &str {
///         "SEAT_TAKEN"
///     }
///     fn status(&self) -> StatusCode {
///         StatusCode::CONFLICT
///     }
///     fn describe(&self, facts: &mut Facts) {
///         facts.detail("seat", &self.0);
///     }
///     fn codes(codes: &mut Codes) {
///         codes.add(CodeEntry::new("SEAT_TAKEN", StatusCode::CONFLICT).with_detail_of::<u32>("seat"));
///     }
/// }
///
/// let error: Box<dyn ApiError + Send + Sync> = Box::new(SeatTaken(7));
/// assert_eq!(error.retry(), api_envelope::Retry::Conditional);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an `ApiError`",
    label = "has no code or status",
    note = "add `#[derive(ApiError)]` to it, or keep it in a variant marked `#[api_error(internal)]`"
)]
pub trait ApiError: Error {
    /// What clients switch on: 1 to 64 of `A-Z a-z 0-9 _ . : -`.
    ///
    /// A built-in error gives its [`Nested`](crate::Style::Nested) spelling here. The contract
    /// respells it on the way out.
    fn code(&self) -> &str;

    /// The HTTP status, 400 to 599. An error with any other is answered as an internal error.
    fn status(&self) -> StatusCode;

    /// Whether sending the request again can help. The default follows the status.
    fn retry(&self) -> Retry {
        Retry::for_status(self.status())
    }

    /// How long a client should wait before it tries again.
    fn retry_after(&self) -> Option<Duration> {
        None
    }

    /// States what else a client may see of this error.
    ///
    /// With no message stated, it is `Display` below status 500 and a fixed sentence from 500 up. So
    /// state one if `Display` quotes a source that clients must not read.
    fn describe(&self, facts: &mut Facts) {
        let _ = facts;
    }

    /// Lists every code that this type can answer with, for the catalog and the lock file.
    fn codes(codes: &mut Codes)
    where
        Self: Sized,
    {
        let _ = codes;
    }
}

/// The methods of a pointer to an error.
macro_rules! through_pointer {
    () => {
        fn code(&self) -> &str {
            (**self).code()
        }
        fn status(&self) -> StatusCode {
            (**self).status()
        }
        fn retry(&self) -> Retry {
            (**self).retry()
        }
        fn retry_after(&self) -> Option<Duration> {
            (**self).retry_after()
        }
        fn describe(&self, facts: &mut Facts) {
            (**self).describe(facts);
        }
    };
    ($target:ty) => {
        through_pointer!();
        fn codes(codes: &mut Codes) {
            <$target>::codes(codes);
        }
    };
}

#[diagnostic::do_not_recommend]
impl<E: ApiError> ApiError for Box<E> {
    through_pointer!(E);
}

#[diagnostic::do_not_recommend]
impl<E: ApiError> ApiError for Arc<E> {
    through_pointer!(E);
}

#[diagnostic::do_not_recommend]
impl<E: ApiError> ApiError for &E {
    through_pointer!(E);
}

impl Error for Box<dyn ApiError + Send + Sync + '_> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        (**self).source()
    }
}

#[diagnostic::do_not_recommend]
impl ApiError for Box<dyn ApiError + Send + Sync + '_> {
    through_pointer!();
}

#[diagnostic::do_not_recommend]
impl ApiError for Infallible {
    fn code(&self) -> &str {
        match *self {}
    }
    fn status(&self) -> StatusCode {
        match *self {}
    }
}

/// Makes a hand-written [`ApiError`] a response of each framework whose feature is on, and lets `?` box
/// it, as the derive does.
///
/// ```
/// use api_envelope::{ApiError, http::StatusCode};
///
/// #[derive(Debug, thiserror::Error)]
/// #[error("Seat {0} is taken.")]
/// struct SeatTaken<T>(T);
///
/// impl<T: std::fmt::Debug + std::fmt::Display> ApiError for SeatTaken<T> {
///     fn code(&self) -> &str {
///         "SEAT_TAKEN"
///     }
///     fn status(&self) -> StatusCode {
///         StatusCode::CONFLICT
///     }
/// }
///
/// // Without parameters it is `respond!(SeatTaken);`
/// api_envelope::respond!(<T> SeatTaken<T>);
///
/// let boxed: Box<dyn ApiError + Send + Sync> = SeatTaken(7).into();
/// ```
#[macro_export]
macro_rules! respond {
    (<$($lifetime:lifetime),* $(,)? $($parameter:ident),*> $error:ty $(where $($bounds:tt)*)?) => {
        $crate::__private::impl_responses! {
            [$($lifetime,)* $($parameter),*] [$error] [for<'__api_envelope> $error: $crate::ApiError, $($($bounds)*)?]
        }
    };
    ($error:ty) => {
        $crate::__private::impl_responses! { [] [$error] [] }
    };
}
