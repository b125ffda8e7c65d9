use std::{error::Error, fmt, ops::Deref, time::Duration};

use http::StatusCode;

use super::{ApiError, Codes, Facts, Retry};

/// One or more errors that answer as one. It dereferences to a slice.
///
/// The status and the headers are the first error's. The retry class is the strictest of all, so
/// the list is transient only if every error is.
///
/// ```
/// use api_envelope::{ApiError, Errors};
///
/// #[derive(Debug, ApiError)]
/// #[api_error(standalone, status = 400, message = "This field is required.")]
/// struct Required(#[api_error(param)] &'static str);
///
/// fn validate(name: &str, email: &str) -> Result<(), Errors<Required>> {
///     let empty = [("name", name), ("email", email)].into_iter().filter(|(_, v)| v.is_empty());
///     Errors::check(empty.map(|(field, _)| Required(field)))
/// }
///
/// assert_eq!(validate("", "").unwrap_err().len(), 2);
/// assert!(validate("a", "a@example.com").is_ok());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Errors<E>(Vec<E>);

impl<E> Errors<E> {
    /// A list of one error.
    pub fn new(first: E) -> Self {
        Self(vec![first])
    }

    /// `Ok` if there are no errors, else all of them.
    pub fn check(errors: impl IntoIterator<Item = E>) -> Result<(), Self> {
        let errors: Vec<E> = errors.into_iter().collect();
        if errors.is_empty() { Ok(()) } else { Err(Self(errors)) }
    }

    /// Adds an error at the end.
    pub fn push(&mut self, error: E) {
        self.0.push(error);
    }

    /// The error that gives the list its status.
    pub fn first(&self) -> &E {
        &self.0[0]
    }
}

impl<E> From<E> for Errors<E> {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

impl<'a, E: ApiError + Send + Sync + 'a> From<Errors<E>> for Box<dyn ApiError + Send + Sync + 'a> {
    fn from(errors: Errors<E>) -> Self {
        Box::new(errors)
    }
}

impl<E> Deref for Errors<E> {
    type Target = [E];

    fn deref(&self) -> &[E] {
        &self.0
    }
}

impl<E> Extend<E> for Errors<E> {
    fn extend<I: IntoIterator<Item = E>>(&mut self, errors: I) {
        self.0.extend(errors);
    }
}

impl<E> IntoIterator for Errors<E> {
    type Item = E;
    type IntoIter = std::vec::IntoIter<E>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, E> IntoIterator for &'a Errors<E> {
    type Item = &'a E;
    type IntoIter = std::slice::Iter<'a, E>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<E: fmt::Display> fmt::Display for Errors<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.first().fmt(f)?;
        self[1..].iter().try_for_each(|error| write!(f, "; {error}"))
    }
}

impl<E: Error> Error for Errors<E> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.first().source()
    }
}

#[diagnostic::do_not_recommend]
impl<E: ApiError> ApiError for Errors<E> {
    fn code(&self) -> &str {
        self.first().code()
    }

    fn status(&self) -> StatusCode {
        self.first().status()
    }

    fn retry(&self) -> Retry {
        let classes = self.iter().map(ApiError::retry);
        classes.max_by_key(|class| *class as u8).unwrap_or(Retry::Permanent)
    }

    fn retry_after(&self) -> Option<Duration> {
        self.first().retry_after()
    }

    fn describe(&self, facts: &mut Facts) {
        facts.list(self.first(), &self[1..]);
    }

    fn codes(codes: &mut Codes) {
        E::codes(codes);
    }
}
