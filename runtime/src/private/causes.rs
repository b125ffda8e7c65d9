//! What `from(…)` demands of a variant's field and of each type that it lists.

use std::{error::Error, fmt};

use crate::Cause;

/// The field of a variant that has `from(…)`.
#[diagnostic::on_unimplemented(
    message = "`from(…)` keeps each error in a `Cause`, but this field is a `{Self}`",
    label = "not a `Cause`",
    note = "make the field an `api_envelope::Cause`, or remove `from(…)` and mark the field with thiserror's `#[from]`"
)]
pub trait IsCause {
    /// The value of the field.
    fn of(cause: Cause) -> Self;
    /// `Display::fmt`
    fn show(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result;
}

#[diagnostic::do_not_recommend]
impl IsCause for Cause {
    #[inline]
    fn of(cause: Cause) -> Self {
        cause
    }

    #[inline]
    fn show(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// A type in `from(…)`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be kept in a `Cause`",
    label = "not an `Error + Send + Sync + 'static`",
    note = "list an error type, or remove this one and write `.map_err(|error| AppError::Internal(Cause::new(error.to_string())))?`"
)]
pub trait IntoCause {
    /// [`Cause::new`]
    #[track_caller]
    fn into_cause(self) -> Cause;
}

#[diagnostic::do_not_recommend]
impl<E: Into<Box<dyn Error + Send + Sync>>> IntoCause for E {
    fn into_cause(self) -> Cause {
        Cause::new(self)
    }
}

/// A type in `from(…)` on a `transparent` variant, whose field is an `Inner`.
#[diagnostic::on_unimplemented(
    message = "`{Inner}` does not convert from `{Self}`",
    label = "passed on to `{Inner}`",
    note = "list `{Self}` in the `from(…)` of a variant of `{Inner}` too, or remove it here"
)]
pub trait IntoInner<Inner> {
    /// `From::from`
    #[track_caller]
    fn into_inner(self) -> Inner;
}

#[diagnostic::do_not_recommend]
impl<E, Inner: From<E>> IntoInner<Inner> for E {
    fn into_inner(self) -> Inner {
        Inner::from(self)
    }
}
