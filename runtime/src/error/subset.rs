//! A type for the errors of one endpoint.

use std::sync::OnceLock;

use super::{
    Builtin, Codes, Facts, WarnedOf,
    compile_time::{fail, has_word, same},
    find_entry,
    table::{Derived, Names, Picked, Source},
};

/// A compile error lists the variants of an enum only if they take no more than this.
const MAX_LISTED_BYTES: usize = 600;

/// Defines a type for the errors of one endpoint, as some variants of an enum that derives
/// [`ApiError`](macro@crate::ApiError).
///
/// Its codes, in a catalog and in OpenAPI, are those of the listed variants and the internal error. It answers
/// as the enum does. `?` converts the enum, and all that the enum converts from, and `into_inner` gives the enum
/// back. If a handler returns a variant that is not listed, the client gets that error, and the log gets one
/// warning for the variant.
///
/// ```
/// use api_envelope::{ApiError, Contract};
///
/// #[derive(Debug, thiserror::Error, ApiError)]
/// pub enum AppError {
///     #[error("No such note.")]
///     #[api_error(status = 404)]
///     NoteNotFound,
///
///     #[error("That title is taken.")]
///     #[api_error(status = 409)]
///     TitleTaken,
/// }
///
/// api_envelope::subset!(pub ReadError: AppError { NoteNotFound });
///
/// fn read_note(notes: &[String], at: usize) -> Result<&String, ReadError> {
///     Ok(notes.get(at).ok_or(AppError::NoteNotFound)?)
/// }
///
/// assert_eq!(read_note(&[], 7).unwrap_err().code(), "NOTE_NOT_FOUND");
/// let catalog = Contract::default().errors::<ReadError>().catalog();
/// assert!(catalog.get("NOTE_NOT_FOUND").is_some() && catalog.get("TITLE_TAKEN").is_none());
/// ```
///
/// Doc comments and other attributes can stand before the name, and `#[cfg(…)]` before a variant.
#[macro_export]
macro_rules! subset {
    (
        $(#[$attribute:meta])* $visibility:vis $name:ident : $whole:ty {
            $($(#[cfg $condition:tt])* $variant:ident),* $(,)?
        } $(,)?
    ) => {
        $(#[$attribute])*
        #[doc = ""]
        #[doc = ::core::concat!("Some of the errors of `", ::core::stringify!($whole), "`.")]
        $visibility struct $name($whole);

        #[allow(deprecated)]
        const _: () = {
            const __API_ENVELOPE_VARIANTS: &[&::core::primitive::str] =
                &[$($(#[cfg $condition])* ::core::stringify!($variant)),*];
            #[allow(long_running_const_eval)]
            const _: () = $crate::__private::check_subset::<$whole>(__API_ENVELOPE_VARIANTS);
            $crate::__private::impl_subset! { $name $whole, __API_ENVELOPE_VARIANTS }
        };
    };
    ($(#[$attribute:meta])* $visibility:vis $name:ident : $whole:ty { $($variants:tt)* }) => {
        ::core::compile_error! {
            "write only the names of the variants, with commas between them, as in `{ NoteNotFound, NoteLocked }`"
        }
    };
    ($($input:tt)*) => {
        ::core::compile_error! {
            "write one name, its enum and the variants, as in `subset!(pub ReadError: AppError { NoteNotFound })`"
        }
    };
}

/// The impls of a subset. `for<…>` lets a bound be false, so that a type that is no derived enum is one error,
/// at the check.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_subset {
    ($name:ident $whole:ty, $variants:ident) => {
        static __API_ENVELOPE_SUBSET: $crate::__private::Subset =
            $crate::__private::Subset::new(::core::stringify!($name), $variants);

        impl $name {
            /// The error, as the enum that this is a subset of.
            pub fn into_inner(self) -> $whole {
                self.0
            }
        }

        impl<__ApiEnvelopeFrom> ::core::convert::From<__ApiEnvelopeFrom> for $name
        where
            $whole: ::core::convert::From<__ApiEnvelopeFrom>,
        {
            #[track_caller]
            fn from(__api_envelope_error: __ApiEnvelopeFrom) -> Self {
                Self(::core::convert::From::from(__api_envelope_error))
            }
        }

        $crate::__private::impl_subset! { @format Debug $name $whole }
        $crate::__private::impl_subset! { @format Display $name $whole }

        impl ::core::error::Error for $name
        where
            for<'__api_envelope> $whole: $crate::__private::Derived,
        {
            fn source(&self) -> ::core::option::Option<&(dyn ::core::error::Error + 'static)> {
                ::core::error::Error::source(&self.0)
            }
        }

        impl $crate::ApiError for $name
        where
            for<'__api_envelope> $whole: $crate::__private::Derived,
        {
            fn code(&self) -> &::core::primitive::str {
                $crate::ApiError::code(&self.0)
            }
            fn status(&self) -> $crate::http::StatusCode {
                $crate::ApiError::status(&self.0)
            }
            fn retry(&self) -> $crate::Retry {
                $crate::ApiError::retry(&self.0)
            }
            fn retry_after(&self) -> ::core::option::Option<::core::time::Duration> {
                $crate::ApiError::retry_after(&self.0)
            }
            fn describe(&self, __api_envelope_facts: &mut $crate::Facts) {
                $crate::__private::Subset::describe(
                    &__API_ENVELOPE_SUBSET,
                    &self.0,
                    __api_envelope_facts,
                );
            }
            fn codes(__api_envelope_codes: &mut $crate::Codes) {
                $crate::__private::Subset::codes::<$whole>(
                    &__API_ENVELOPE_SUBSET,
                    __api_envelope_codes,
                );
            }
        }

        $crate::__private::impl_responses! {
            [] [$name] [for<'__api_envelope> $name: $crate::ApiError,]
        }
    };
    (@format $format:ident $name:ident $whole:ty) => {
        impl ::core::fmt::$format for $name
        where
            for<'__api_envelope> $whole: $crate::__private::Derived,
        {
            fn fmt(
                &self,
                __api_envelope_formatter: &mut ::core::fmt::Formatter<'_>,
            ) -> ::core::fmt::Result {
                ::core::fmt::$format::fmt(&self.0, __api_envelope_formatter)
            }
        }
    };
}

/// What one `subset!` lists, and what it has warned of.
#[derive(Debug)]
pub struct Subset {
    name: &'static str,
    variants: &'static [&'static str],
    /// The rows and the forwards of those variants, and their codes.
    listed: OnceLock<(Picked, Codes)>,
    /// Variants. A `transparent` one is there with each code that it has held.
    warned: WarnedOf<(&'static str, String)>,
}

impl Subset {
    /// A subset of this name, with these variants.
    #[inline]
    pub const fn new(name: &'static str, variants: &'static [&'static str]) -> Self {
        Self { name, variants, listed: OnceLock::new(), warned: WarnedOf::new() }
    }

    /// [`ApiError::codes`](super::ApiError::codes)
    pub fn codes<E: Derived>(&self, codes: &mut Codes) {
        codes.builtins.push(Builtin::Internal);
        E::__api_envelope_codes(codes, Some(&self.pick(E::__API_ENVELOPE_NAMES)));
    }

    /// [`ApiError::describe`](super::ApiError::describe)
    pub fn describe<E: Derived>(&self, error: &E, facts: &mut Facts) {
        error.describe(facts);
        if facts.report().builtin == Some(Builtin::Internal) {
            return;
        }
        let all = E::__API_ENVELOPE_NAMES;
        let (picked, codes) = self.listed.get_or_init(|| {
            let mut codes = Codes::new();
            self.codes::<E>(&mut codes);
            (self.pick(all), codes)
        });
        let (names, at, held) = match error.__api_envelope_source() {
            Source::Row(at) | Source::Open(at, ..) if picked.rows.contains(&at) => return,
            Source::Row(at) | Source::Open(at, ..) => (all.rows, at, ""),
            Source::Forward(at, _) if picked.forwards.contains(&at) => return,
            // Such a variant can wrap the enum itself, to add context to an error that is listed.
            Source::Forward(..) if find_entry(&codes.entries, error.code()).is_ok() => return,
            Source::Forward(at, _) => (all.forwards, at, error.code()),
        };
        self.warn(names.split(", ").nth(at).unwrap_or_default(), held, error.code());
    }

    #[inline]
    fn pick(&self, all: Names) -> Picked {
        let places = |names: &str| -> Vec<usize> {
            let is_listed = |name: &str| self.variants.iter().any(|it| unraw(it) == name);
            let names = names.split(", ").enumerate();
            names.filter(|(_, name)| is_listed(name)).map(|(at, _)| at).collect()
        };
        Picked { rows: places(all.rows), forwards: places(all.forwards) }
    }

    #[inline]
    fn warn(&self, variant: &'static str, held: &str, code: &str) {
        if self.warned.add((variant, held.to_owned())) {
            tracing::warn!(
                target: "api_envelope", subset = self.name, variant, code,
                "a subset holds a variant that it does not list, so OpenAPI does not show this error; \
                 add the variant that has this code to the `subset!`"
            );
        }
    }
}

/// Fails the build unless each name is that of a variant of `E`, and is given once.
pub const fn check_subset<E: Derived>(mut variants: &[&str]) {
    let Names { whole, sorted, .. } = E::__API_ENVELOPE_NAMES;
    if sorted.is_empty() {
        fail!("`", whole, "` has no variants to choose from; write it in place of the subset");
    }
    while let [variant, rest @ ..] = variants {
        variants = rest;
        if !has_word(sorted, unraw(variant)) {
            let known = if sorted.len() > MAX_LISTED_BYTES { "its variants" } else { sorted };
            fail!("`", whole, "` has no variant `", variant, "`; write one of ", known);
        }
        let mut others = rest;
        while let [other, rest @ ..] = others {
            others = rest;
            if variant.len() == other.len() && same(variant, other) {
                fail!("`", variant, "` is listed twice; remove one");
            }
        }
    }
}

#[inline]
const fn unraw(name: &str) -> &str {
    if let [b'r', b'#', ..] = name.as_bytes() { name.split_at(2).1 } else { name }
}
