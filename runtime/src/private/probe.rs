//! Tells what kind of value a field holds by the traits of its type, so that aliases work.
//!
//! [`field`] gives a value that dereferences through five ranks. A method call takes the first rank
//! whose impl has bounds that the field's type meets, and the last rank has every method.

use std::{
    error::Error,
    fmt::{Debug, Display},
    ops::Deref,
    panic::UnwindSafe,
    path::{self, Path},
};

use super::{NoWarning, Warn};
use crate::{Cause, Facts};

/// The last rank.
#[derive(Debug)]
pub struct Field<'a, T: ?Sized>(&'a T);

/// The rank above `R`.
#[derive(Debug)]
pub struct Above<R>(R);

impl<R> Deref for Above<R> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.0
    }
}

type Fourth<'a, T> = Above<Field<'a, T>>;
type Third<'a, T> = Above<Fourth<'a, T>>;
type Second<'a, T> = Above<Third<'a, T>>;
type First<'a, T> = Above<Second<'a, T>>;

/// Wraps a field.
pub fn field<T: ?Sized>(field: &T) -> First<'_, T> {
    Above(Above(Above(Above(Field(field)))))
}

impl<'a, T: ?Sized> Field<'a, T> {
    fn get(&self) -> &'a T {
        self.0
    }

    /// The value of a `param` or `header` field, unless it is `None`.
    pub fn __api_envelope_optional(&self) -> Option<&'a T> {
        Some(self.0)
    }

    /// The value as it is displayed.
    pub fn __api_envelope_shown(&self) -> &'a T {
        self.0
    }

    /// The error in the field, as the source of a `standalone` type.
    pub fn __api_envelope_source(&self) -> Option<&'a (dyn Error + 'static)> {
        None
    }

    /// Puts a field that stands beside a `transparent` one into the log line, if it is `Debug`.
    pub fn __api_envelope_log(&self, _: &str, _: &mut Facts) {}

    /// Gives the log the field, if it is a [`Cause`].
    pub fn __api_envelope_cause(&self, _: &mut Facts) {}

    /// The errors in the field, which `Display` may quote.
    pub fn __api_envelope_error(&self) -> NoError {
        NoError
    }
}

impl<'a, T> First<'a, Option<T>> {
    /// See [`Field`].
    pub fn __api_envelope_optional(&self) -> Option<&'a T> {
        self.get().as_ref()
    }
}

impl First<'_, Cause> {
    /// See [`Field`].
    #[inline]
    pub fn __api_envelope_cause(&self, facts: &mut Facts) {
        facts.log_cause(self.get());
    }
}

impl First<'_, Option<Cause>> {
    /// See [`Field`].
    #[inline]
    pub fn __api_envelope_cause(&self, facts: &mut Facts) {
        self.get().iter().for_each(|cause| facts.log_cause(cause));
    }
}

impl<'a, T: Display + ?Sized> First<'a, T> {
    /// See [`Field`].
    pub fn __api_envelope_shown(&self) -> &'a T {
        self.get()
    }
}

impl<T: Debug + ?Sized> First<'_, T> {
    /// See [`Field`].
    pub fn __api_envelope_log(&self, name: &str, facts: &mut Facts) {
        // A backtrace has a field of its own in the line.
        if !std::any::type_name::<T>().trim_end_matches('>').ends_with("::Backtrace") {
            facts.report().add_context(name, &self.get());
        }
    }
}

// A path is not `Display`, but thiserror shows one, so users expect it.
impl<'a, T: AsRef<Path> + ?Sized> Second<'a, T> {
    /// See [`Field`].
    pub fn __api_envelope_shown(&self) -> Box<path::Display<'a>> {
        Box::new(self.get().as_ref().display())
    }
}

impl<'a, T: Deref<Target: AsRef<Path>>> Third<'a, T> {
    /// See [`Field`].
    pub fn __api_envelope_shown(&self) -> Box<path::Display<'a>> {
        Box::new((**self.get()).as_ref().display())
    }
}

/// An error that can be a source, sized or not.
pub trait AsSource {
    /// Itself.
    fn as_source(&self) -> &(dyn Error + 'static);
}

macro_rules! as_source {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<$($generics)*> AsSource for $type {
            fn as_source(&self) -> &(dyn Error + 'static) {
                self
            }
        }
    )*};
}
as_source!([E: Error + 'static] E, [] dyn Error, [] dyn Error + Send, [] dyn Error + Send + Sync,
    [] dyn Error + Send + Sync + UnwindSafe);

/// Gives a rank the methods for errors. `$errors` lists the values of type `E` that a field leads to.
macro_rules! errors {
    ($rank:ident [$($generics:tt)*] [$($bounds:tt)*] |$field:ident| $errors:expr) => {
        impl<'a, $($generics)*> $rank<'a, T> where $($bounds)* E: AsSource + 'a {
            /// See [`Field`].
            pub fn __api_envelope_source(&self) -> Option<&'a (dyn Error + 'static)> {
                let $field = self.get();
                $errors.into_iter().next().map(E::as_source)
            }
        }

        impl<'a, $($generics)*> $rank<'a, T> where $($bounds)* E: Error + 'a {
            /// See [`Field`].
            pub fn __api_envelope_error(&self) -> Held<'a> {
                let $field = self.get();
                let boxed = |error: &'a E| Box::new(error) as Box<dyn Error + 'a>;
                Held($errors.into_iter().map(boxed).collect())
            }
        }
    };
}

/// Names a type in a bound, so that every rank has an `E`.
pub trait Is {
    /// `Self`
    type Same: ?Sized;
    /// Itself.
    fn same(&self) -> &Self::Same;
}

impl<T: ?Sized> Is for T {
    type Same = T;

    fn same(&self) -> &T {
        self
    }
}

errors!(First [T: ?Sized, E: ?Sized] [T: Is<Same = E>,] |field| [field.same()]);
// `Box<dyn Error>` and `anyhow::Error`
errors!(Second [T, E: ?Sized] [T: Deref<Target = E>,] |field| [&**field]);
// An `Option` or a list of either
errors!(Third [T, E] [&'a T: IntoIterator<Item = &'a E>,] |field| field);
errors!(Fourth [T, P, E: ?Sized] [&'a T: IntoIterator<Item = &'a P>, P: Deref<Target = E> + 'a,]
    |field| field.into_iter().map(P::deref));

/// The errors that a field holds.
#[derive(Debug)]
pub struct Held<'a>(Vec<Box<dyn Error + 'a>>);

/// A field of a type that is no error, as far as its bounds show.
#[derive(Debug)]
pub struct NoError;

/// The source of an error, whichever field it is.
pub fn source_of<E: Error + ?Sized>(error: &E) -> Held<'_> {
    Held(error.source().map(|source| Box::new(source) as Box<dyn Error>).into_iter().collect())
}

/// Keeps `Display` from becoming the message.
pub fn withhold(facts: &mut Facts) {
    facts.withhold();
}

impl Held<'_> {
    /// [`withhold`], if there is an error.
    pub fn withhold(self, facts: &mut Facts) {
        if !self.0.is_empty() {
            facts.withhold();
        }
    }

    /// [`withhold`], if `Display` turns out to quote one of these. `format` is its format string.
    pub fn keep_private(self, format: Option<&str>, facts: &mut Facts) {
        self.0.iter().for_each(|error| facts.keep_private(&**error, format));
    }

    /// Has the warnings.
    pub fn warn(self) -> Warn {
        Warn
    }
}

impl NoError {
    /// Does nothing.
    pub fn withhold(self, _: &mut Facts) {}

    /// Does nothing.
    pub fn keep_private(self, _: Option<&str>, _: &mut Facts) {}

    /// Has none of the warnings.
    pub fn warn(self) -> NoWarning {
        NoWarning
    }
}

/// What a field marked `#[source]` must give.
#[diagnostic::on_unimplemented(
    message = "this `#[source]` is not an error",
    label = "does not implement `Error`",
    note = "make it an error, a boxed one or an `Option` of one, or remove `#[source]`"
)]
pub trait IsSource {}

#[diagnostic::do_not_recommend]
impl IsSource for Held<'_> {}

/// See [`IsSource`].
pub fn is_source(_: impl IsSource) {}
