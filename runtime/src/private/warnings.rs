//! The macros' warnings. A macro has no way to give one, but it can call what is deprecated.

use std::{marker::PhantomData, ops::Deref};

/// Each of its methods is a warning.
#[derive(Debug)]
pub struct Warn;

/// Has the same methods, and they are quiet.
#[derive(Debug)]
pub struct NoWarning;

macro_rules! warnings {
    ($($name:ident: $note:literal,)*) => {
        impl Warn {$(
            #[doc = $note]
            #[deprecated = $note]
            pub fn $name(self) {}
        )*}

        impl NoWarning {$(
            /// Does nothing.
            pub fn $name(self) {}
        )*}
    };
}

warnings! {
    text_is_withheld: "`Display` quotes this error, so clients get only the status's phrase; mark the \
        variant `#[api_error(internal)]`, or add `message = \"…\"` with what they may read",
    text_is_sent: "`Display` sends this error's own text to clients; write `internal` in place of \
        `status`, or add `message = \"…\"`, which may quote it if that is meant",
    source_is_lost: "this field is not logged as the source, because it may not be a `'static` error; \
        mark it `#[source]`, or give it another name",
    from_is_ignored: "`standalone` implements no `From`; write that impl and mark the field \
        `#[source]`, or use thiserror",
}

/// Stands for the type that `#[utoipa::path]` makes, where there is none.
#[derive(Debug)]
pub struct NoUtoipaPath;

/// Whether `#[utoipa::path]` has run before `#[paginated]`, as the type that it made.
#[derive(Debug)]
pub struct Placement<T>(PhantomData<T>);

/// See [`Placement`].
pub fn placement<T>() -> Placement<T> {
    Placement(PhantomData)
}

impl Placement<NoUtoipaPath> {
    /// Does nothing.
    pub fn __api_envelope_page_is_not_documented(&self) {}
}

impl<T> Deref for Placement<T> {
    type Target = Warn;

    fn deref(&self) -> &Warn {
        &Warn
    }
}

impl Warn {
    /// The warning for any other [`Placement`].
    #[deprecated = "#[paginated] adds `limit`, `cursor` and the page only to a `#[utoipa::path]` that \
                    is below it and spelled so; move #[paginated] to the top"]
    pub fn __api_envelope_page_is_not_documented(&self) {}
}
