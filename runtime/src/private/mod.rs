//! What the macros expand to. It is no part of the API, and changes with the macro crate.

mod causes;
mod constants;
mod lists;
mod marks;
mod paginated;
mod probe;
mod types;
mod warnings;

pub use std::boxed::Box;

#[cfg(feature = "actix")]
pub use actix_web;
pub use api_envelope_macros::{prepare, template};
#[cfg(feature = "axum")]
pub use axum;
#[cfg(feature = "mcp")]
pub use rmcp;
pub use serde::{Deserialize, Deserializer, Serialize, Serializer};
#[cfg(feature = "tonic")]
pub use tonic;

pub use self::{
    causes::*, constants::*, lists::*, marks::*, paginated::*, probe::*, types::*, warnings::*,
};
#[cfg(feature = "axum")]
pub use crate::__api_envelope_axum as impl_axum;
#[cfg(not(feature = "actix"))]
pub use crate::__api_envelope_nothing as impl_actix;
#[cfg(not(feature = "axum"))]
pub use crate::__api_envelope_nothing as impl_axum;
#[cfg(not(feature = "mcp"))]
pub use crate::__api_envelope_nothing as impl_mcp;
#[cfg(not(feature = "tonic"))]
pub use crate::__api_envelope_nothing as impl_tonic;
#[cfg(not(feature = "_utoipa"))]
pub use crate::__api_envelope_second as if_utoipa;
use crate::Codes;
#[cfg(feature = "actix")]
pub use crate::{
    __api_envelope_actix as impl_actix,
    adapters::actix::response::{actix_response, actix_status},
};
#[cfg(feature = "_utoipa")]
pub use crate::{
    __api_envelope_first as if_utoipa,
    adapters::utoipa::{Documented, InQuery, PageOf, PageParams},
};
pub use crate::{
    __api_envelope_frameworks as impl_frameworks, __api_envelope_list_params as impl_list_params,
    __api_envelope_responses as impl_responses, __api_envelope_subset as impl_subset,
    contract::scope::error_response,
    envelope::{ErrorSlot, Template, write_error},
    error::{
        subset::{Subset, check_subset},
        table::{Derived, Names, Picked, Row, Source, Table},
        tree::{HasTree, NoTree, Tree, TreeOf},
    },
    template::{Member, Node},
};
#[cfg(feature = "mcp")]
pub use crate::{__api_envelope_mcp as impl_mcp, adapters::mcp::results::tool_error};
#[cfg(not(feature = "utoipa-5"))]
pub use crate::{__api_envelope_nothing as impl_utoipa_5, __api_envelope_nothing as impl_params_5};
#[cfg(not(feature = "utoipa"))]
pub use crate::{__api_envelope_nothing as impl_utoipa_6, __api_envelope_nothing as impl_params_6};
#[cfg(feature = "tonic")]
pub use crate::{__api_envelope_tonic as impl_tonic, adapters::tonic::grpc_status};
#[cfg(feature = "utoipa-5")]
pub use crate::{
    __api_envelope_utoipa as impl_utoipa_5, __api_envelope_utoipa_params as impl_params_5,
    adapters::utoipa::v5::impls as utoipa_5,
};
#[cfg(feature = "utoipa")]
pub use crate::{
    __api_envelope_utoipa as impl_utoipa_6, __api_envelope_utoipa_params as impl_params_6,
    adapters::utoipa::v6::impls as utoipa_6,
};

/// The one call that the derive makes for all frameworks. The macro crate has no features; each
/// of the macros named here is empty unless this crate has its feature.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_frameworks {
    ($($input:tt)*) => {
        $crate::__private::impl_actix! { $($input)* }
        $crate::__private::impl_axum! { $($input)* }
        $crate::__private::impl_mcp! { $($input)* }
        $crate::__private::impl_tonic! { $($input)* }
        $crate::__private::impl_utoipa_5! { utoipa_5 $($input)* }
        $crate::__private::impl_utoipa_6! { utoipa_6 $($input)* }
    };
}

/// The same for the type of `#[paginated(spec = …)]`.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_list_params {
    ($($input:tt)*) => {
        $crate::__private::impl_params_5! { utoipa_5 $($input)* }
        $crate::__private::impl_params_6! { utoipa_6 $($input)* }
    };
}

/// What `respond!` expands to.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_responses {
    ([$($generics:tt)*] [$error:ty] [$($bounds:tt)*]) => {
        $crate::__private::impl_frameworks! { [$($generics)*] [$error] [$($bounds)*] }

        impl<'__api_envelope_boxed, $($generics)*> ::core::convert::From<$error>
            for $crate::__private::Box<dyn $crate::ApiError + ::core::marker::Send + ::core::marker::Sync + '__api_envelope_boxed>
        where
            for<'__api_envelope> $error: ::core::marker::Send + ::core::marker::Sync + '__api_envelope_boxed,
            $($bounds)*
        {
            fn from(__api_envelope_error: $error) -> Self {
                $crate::__private::Box::new(__api_envelope_error)
            }
        }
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
pub fn add_table<E: ?Sized>(
    codes: &mut Codes,
    table: &'static Table,
    types: &[FieldType],
    picked: Option<&Picked>,
) -> bool {
    codes.add_table(std::any::type_name::<E>(), table, types, picked)
}

/// Adds the codes of a forwarded type that has details beside it. The row's notes name those.
#[inline]
pub fn add_wrapper(
    codes: &mut Codes,
    row: &'static Row,
    types: &[FieldType],
    inner: fn(&mut Codes),
) {
    codes.add_wrapper(row, types, inner);
}
