//! An error together with the line that raised it.

use std::{error::Error, fmt, panic::Location};

/// Any error, with the file and line at which it became an error of yours. The log of a 5xx gives that
/// place as `location`, and no client sees it.
///
/// Keep one in a variant, and list the types that `?` converts in `from(…)`. It makes one allocation, and
/// takes no backtrace. Its `Display` is that of the error in it.
///
/// ```
/// use api_envelope::{ApiError, Cause};
///
/// #[derive(Debug, thiserror::Error, ApiError)]
/// enum AppError {
///     #[error(transparent)]
///     #[api_error(internal, from(std::io::Error, std::num::ParseIntError))]
///     Internal(Cause),
/// }
///
/// fn port(text: &str) -> Result<u16, AppError> {
///     Ok(text.parse()?)
/// }
///
/// let AppError::Internal(cause) = port("x").unwrap_err();
/// assert_eq!(cause.location().line(), line!() - 4);
/// assert!(cause.downcast_ref::<std::num::ParseIntError>().is_some());
/// ```
pub struct Cause(Raised);

/// The first source of a [`Cause`], which shows the location. `#[error(transparent)]` leaves the `Cause`
/// itself out of a source chain, but not its source, so the log finds this through any wrapper.
pub(super) struct Raised {
    error: Box<dyn Error + Send + Sync>,
    pub(super) location: &'static Location<'static>,
}

impl Cause {
    /// Keeps an error, or a text, with the place of this call. In a `From` of your own, mark `from` with
    /// `#[track_caller]`, and the place is that of the `?`.
    #[track_caller]
    pub fn new(error: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self(Raised { error: error.into(), location: Location::caller() })
    }

    /// Where it was made.
    pub fn location(&self) -> &'static Location<'static> {
        self.0.location
    }

    /// The error that it was made of, if that is an `E`.
    pub fn downcast_ref<E: Error + 'static>(&self) -> Option<&E> {
        self.0.error.downcast_ref()
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.error.fmt(f)
    }
}

impl fmt::Debug for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The error comes last, because a backtrace in it is read up to the end of the text.
        f.debug_tuple("Cause").field(&self.0).field(&self.0.error).finish()
    }
}

impl Error for Cause {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&self.0)
    }
}

impl fmt::Display for Raised {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at {}", self.location)
    }
}

impl fmt::Debug for Raised {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error for Raised {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.error.source()
    }
}
