//! What the compiler demands of a type and of its marked fields, in the user's words.

use std::{error::Error, fmt::Display, time::Duration};

use serde::Serialize;

use super::Source;
use crate::{ApiError, Facts};

/// A type that derives `ApiError`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` derives `ApiError`, but is not an `Error`",
    label = "needs `Debug`, `Display` and `Error`",
    note = "write `#[derive(Debug, thiserror::Error, ApiError)]`, or add `#[api_error(standalone)]` to do without thiserror"
)]
pub trait IsError {}

#[diagnostic::do_not_recommend]
impl<E: Error + ?Sized> IsError for E {}

/// See [`IsError`].
pub const fn is_error<E: IsError + ?Sized>() {}

/// The field of the `transparent` variant that has this index.
pub fn forward<E: ApiError>(at: usize, inner: &E) -> Source<'_> {
    Source::Forward(at, inner)
}

/// Adds the details beside a `transparent` field.
#[inline]
pub fn add_to_forwarded(facts: &mut Facts, add: &dyn Fn(&mut Facts)) {
    facts.add_to_forwarded(add);
}

/// The type of a field marked `detail` or `details`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be sent as a detail, because it is not `Serialize`",
    label = "sent to the client as JSON",
    note = "add `#[derive(serde::Serialize)]` to it, or take `#[api_error(...)]` off this field"
)]
pub trait Detail {
    /// [`Facts::detail`]
    fn detail(&self, name: &str, facts: &mut Facts);
    /// [`Facts::details`]
    fn details(&self, facts: &mut Facts);
}

#[diagnostic::do_not_recommend]
impl<T: Serialize + ?Sized> Detail for T {
    fn detail(&self, name: &str, facts: &mut Facts) {
        facts.detail(name, self);
    }

    fn details(&self, facts: &mut Facts) {
        facts.details(self);
    }
}

/// The type of a field marked `retry_after`.
#[diagnostic::on_unimplemented(
    message = "a `retry_after` field cannot be `{Self}`",
    label = "not a duration",
    note = "make it a `std::time::Duration` or an `Option<Duration>`"
)]
pub trait Wait {
    /// The wait.
    fn wait(&self) -> Option<Duration>;
}

#[diagnostic::do_not_recommend]
impl Wait for Duration {
    fn wait(&self) -> Option<Duration> {
        Some(*self)
    }
}

#[diagnostic::do_not_recommend]
impl Wait for Option<Duration> {
    fn wait(&self) -> Option<Duration> {
        *self
    }
}

/// The type of a field marked `param` or `header`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be sent as text, because it is not `Display`",
    label = "sent to the client as text",
    note = "use a `String`, another `Display` type, or an `Option` of one"
)]
pub trait Text {
    /// [`Facts::param`]
    fn param(&self, facts: &mut Facts);
    /// [`Facts::header`]
    fn header(&self, name: &str, facts: &mut Facts);
}

#[diagnostic::do_not_recommend]
impl<T: Display + ?Sized> Text for T {
    fn param(&self, facts: &mut Facts) {
        facts.param(self);
    }

    fn header(&self, name: &str, facts: &mut Facts) {
        facts.header(name, self);
    }
}

/// The type of a field marked `status`.
#[diagnostic::on_unimplemented(
    message = "a `status` field cannot be `{Self}`",
    label = "not a status",
    note = "make it a `StatusCode` or a `u16`"
)]
pub trait Status {
    /// Its number.
    fn number(&self) -> u16;
}

macro_rules! statuses {
    ($($(#[$only:meta])? $type:ty),*) => {$(
        $(#[$only])?
        #[diagnostic::do_not_recommend]
        impl Status for $type {
            fn number(&self) -> u16 {
                u16::from(*self)
            }
        }
    )*};
}
statuses!(
    u16,
    http::StatusCode,
    #[cfg(feature = "actix")]
    actix_web::http::StatusCode
);

/// The type of a field marked `code`.
#[diagnostic::on_unimplemented(
    message = "a `code` field cannot be `{Self}`",
    label = "not text",
    note = "make it a `String`, a `&'static str`, or another type that is `AsRef<str>`"
)]
pub trait Code {
    /// Its text.
    fn text(&self) -> &str;
}

#[diagnostic::do_not_recommend]
impl<T: AsRef<str> + ?Sized> Code for T {
    fn text(&self) -> &str {
        self.as_ref()
    }
}
