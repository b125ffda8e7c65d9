//! OpenAPI, on utoipa 6 and utoipa 5.
//!
//! The work is done on JSON, in `contract/export/openapi`. The files in `shared` convert between that and
//! utoipa's types, and are compiled once for each version.

#[cfg(feature = "utoipa-5")]
pub(crate) mod v5;
#[cfg(feature = "utoipa")]
pub(crate) mod v6;

use std::marker::PhantomData;

use crate::page::request::spec::Spec;

/// A function that has both `#[paginated]` and `#[utoipa::path]`.
pub trait Documented {
    /// Its arguments.
    const SPEC: &'static Spec;
    /// Whether its request is the JSON body.
    const IN_BODY: bool;
}

/// The page of the function `L`, which is written to return `Rows`.
#[derive(Debug)]
pub struct PageOf<Rows, L>(PhantomData<(Rows, L)>);

/// The fields of a filter, as query parameters.
#[derive(Debug)]
pub struct InQuery<Filter>(PhantomData<Filter>);

/// The limit, the cursor and the sort of the function `L`.
#[derive(Debug)]
pub struct PageParams<L>(PhantomData<L>);

/// Implements `IntoResponses` for a derived error, in the version whose module is named.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_utoipa {
    ($version:ident [$($generics:tt)*] [$($error:tt)*] [$($bounds:tt)*]) => {
        #[automatically_derived]
        impl<$($generics)*> $crate::__private::$version::IntoResponses for $($error)*
        where
            $($bounds)*
        {
            fn responses() -> $crate::__private::$version::Responses {
                $crate::__private::$version::error_responses::<Self>()
            }
        }
    };
}

/// Implements `IntoParams` for the type of `#[paginated(spec = …)]`, likewise.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_utoipa_params {
    ($version:ident $list:ident $is_in_body:literal) => {
        #[automatically_derived]
        impl $crate::__private::$version::IntoParams for $list {
            fn into_params(
                _: impl ::core::ops::Fn() -> ::core::option::Option<
                    $crate::__private::$version::ParameterIn,
                >,
            ) -> $crate::__private::$version::Parameters {
                let list = <Self as $crate::ListSpec>::__API_ENVELOPE_LIST;
                $crate::__private::$version::list_parameters(list.spec, $is_in_body)
            }
        }
    };
}
