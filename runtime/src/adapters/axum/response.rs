//! This crate's own types as responses.

use std::convert::Infallible;

use axum::{
    body::Body,
    response::{IntoResponse, IntoResponseParts, Response, ResponseParts},
};
use serde::Serialize;

use crate::{
    adapters::respond::{page_response, success_response},
    envelope::Success,
    error::{ApiError, BuiltinError, Errors},
    middleware::layer::Verbatim,
    page::{Page, PageError},
};

/// Implements `IntoResponse` for a derived error.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_axum {
    ([$($generics:tt)*] [$($error:tt)*] [$($bounds:tt)*]) => {
        #[automatically_derived]
        impl<$($generics)*> $crate::__private::axum::response::IntoResponse for $($error)*
        where
            $($bounds)*
        {
            fn into_response(self) -> $crate::__private::axum::response::Response {
                $crate::http::Response::map($crate::__private::error_response(&self), ::core::convert::From::from)
            }
        }
    };
}

__api_envelope_axum!([] [BuiltinError] []);
__api_envelope_axum!([E] [Errors<E>] [E: ApiError]);
__api_envelope_axum!([] [Box<dyn ApiError + Send + Sync + '_>] []);

/// The bound also holds for the error of `axum::response::Result`, which is no response by itself.
impl<E> IntoResponse for PageError<E>
where
    Result<(), E>: IntoResponse,
{
    fn into_response(self) -> Response {
        match self {
            Self::Builtin(error) => error.into_response(),
            Self::Handler(error) => Err(error).into_response(),
        }
    }
}

impl<T: Serialize> IntoResponse for Page<T> {
    fn into_response(self) -> Response {
        page_response(&self).map(Body::from)
    }
}

impl<T: Serialize> IntoResponse for Success<T> {
    fn into_response(self) -> Response {
        success_response(&self.0).map(Body::from)
    }
}

impl IntoResponseParts for Verbatim {
    type Error = Infallible;

    fn into_response_parts(self, mut parts: ResponseParts) -> Result<ResponseParts, Infallible> {
        parts.extensions_mut().insert(self);
        Ok(parts)
    }
}
