//! What the macros expand to. It is no part of the API, and changes with the macro crate.

use std::{
    error::Error,
    fmt::Display,
    ops::Deref,
    path::{self, Path, PathBuf},
    time::Duration,
};

#[cfg(feature = "actix")]
pub use actix_web;
#[cfg(feature = "axum")]
pub use axum;
#[cfg(feature = "mcp")]
pub use rmcp;
pub use serde_core::Serialize;
#[cfg(feature = "utoipa")]
pub use utoipa;

#[cfg(feature = "axum")]
pub use crate::__api_envelope_axum as impl_axum;
#[cfg(not(feature = "actix"))]
pub use crate::__api_envelope_nothing as impl_actix;
#[cfg(not(feature = "axum"))]
pub use crate::__api_envelope_nothing as impl_axum;
#[cfg(not(feature = "mcp"))]
pub use crate::__api_envelope_nothing as impl_mcp;
#[cfg(feature = "actix")]
pub use crate::{
    __api_envelope_actix as impl_actix,
    adapters::actix::response::{actix_response, actix_status},
};
#[cfg(feature = "utoipa")]
pub use crate::{
    __api_envelope_first as if_utoipa, __api_envelope_utoipa as impl_utoipa,
    adapters::utoipa::impls::{InQuery, PageOf, PageParams, Responses, error_responses},
};
pub use crate::{
    __api_envelope_frameworks as impl_frameworks,
    contract::scope::error_response,
    error::{
        table::{Row, Source, Table},
        tree::{HasTree, NoTree, Tree, TreeOf},
    },
    page::expansion::*,
};
#[cfg(feature = "mcp")]
pub use crate::{__api_envelope_mcp as impl_mcp, adapters::mcp::results::tool_error};
#[cfg(not(feature = "utoipa"))]
pub use crate::{__api_envelope_nothing as impl_utoipa, __api_envelope_second as if_utoipa};
use crate::{ApiError, Codes, Facts};

/// The one call that the derive makes for all frameworks. The macro crate has no features; each
/// of the macros named here is empty unless this crate has its feature.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_frameworks {
    ($($input:tt)*) => {
        $crate::__private::impl_actix! { $($input)* }
        $crate::__private::impl_axum! { $($input)* }
        $crate::__private::impl_mcp! { $($input)* }
        $crate::__private::impl_utoipa! { $($input)* }
    };
}

/// Stands in for the macro of a feature that is off.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_nothing {
    ($($input:tt)*) => {};
}

/// An item under the first of two lists of attributes.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_first {
    ([$($first:tt)*] $second:tt $($item:tt)*) => { $($first)* $($item)* };
}

/// An item under the second of two lists of attributes.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_second {
    ($first:tt [$($second:tt)*] $($item:tt)*) => { $($second)* $($item)* };
}

/// Adds a derived type's own codes. Returns whether its forwarded types are still to be added.
pub fn add_table<E: ?Sized>(codes: &mut Codes, table: &'static Table) -> bool {
    codes.add_table::<E>(table)
}

/// The field of a `transparent` variant.
pub fn forward<E: ApiError>(inner: &E) -> Source<'_> {
    Source::Forward(inner)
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

/// A field, with methods for the types that need special care. For any other type the method is
/// found on [`AnyField`], which this dereferences to. That works through aliases.
#[derive(Debug)]
pub struct Field<'a, T: ?Sized>(AnyField<'a, T>);

/// See [`Field`].
#[derive(Debug)]
pub struct AnyField<'a, T: ?Sized>(&'a T);

/// Wraps a field.
pub fn field<T: ?Sized>(field: &T) -> Field<'_, T> {
    Field(AnyField(field))
}

impl<'a, T: ?Sized> Deref for Field<'a, T> {
    type Target = AnyField<'a, T>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'a, T: ?Sized> AnyField<'a, T> {
    /// The value of a `param` or `header` field.
    pub fn optional(&self) -> Option<&'a T> {
        Some(self.0)
    }

    /// The value of a placeholder.
    pub fn shown(&self) -> &'a T {
        self.0
    }

    /// The source of a `standalone` error.
    pub fn source(&self) -> Option<&'a (dyn Error + 'static)> {
        None
    }
}

impl<'a, T> Field<'a, Option<T>> {
    /// See [`AnyField::optional`].
    pub fn optional(&self) -> Option<&'a T> {
        self.0.0.as_ref()
    }
}

macro_rules! shown_as_path {
    ($($path:ty),*) => {$(
        impl<'a> Field<'a, $path> {
            /// See [`AnyField::shown`].
            pub fn shown(&self) -> path::Display<'a> {
                self.0.0.display()
            }
        }
    )*};
}
shown_as_path!(Path, PathBuf, Box<Path>, &'a Path, &'a PathBuf);

impl<'a, T: Error + 'static> Field<'a, T> {
    /// See [`AnyField::source`].
    pub fn source(&self) -> Option<&'a (dyn Error + 'static)> {
        Some(self.0.0)
    }
}

/// [`AnyField::source`] for a boxed error, or `anyhow::Error`. It is found after the inherent method
/// of [`Field`], and before that of [`AnyField`].
pub trait BoxedSource<'a> {
    /// See [`AnyField::source`].
    fn source(&self) -> Option<&'a (dyn Error + 'static)>;
}

impl<'a, T: Deref<Target = dyn Error + Send + Sync>> BoxedSource<'a> for Field<'a, T> {
    fn source(&self) -> Option<&'a (dyn Error + 'static)> {
        Some(&**self.0.0)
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
