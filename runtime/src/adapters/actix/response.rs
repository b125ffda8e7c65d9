//! This crate's own types as responses.

use actix_web::{HttpRequest, HttpResponse, Responder, body::BoxBody, http::StatusCode};
use serde::Serialize;

use super::{Json, convert};
use crate::{
    adapters::respond::{page_response, success_response},
    contract::scope::error_response,
    envelope::Success,
    error::{ApiError, BuiltinError, Errors},
    page::{Page, PageError},
};

/// Implements `ResponseError` for a derived error.
#[doc(hidden)]
#[macro_export]
macro_rules! __api_envelope_actix {
    ([$($generics:tt)*] [$($error:tt)*] [$($bounds:tt)*]) => {
        #[automatically_derived]
        impl<$($generics)*> $crate::__private::actix_web::ResponseError for $($error)*
        where
            $($bounds)*
        {
            fn status_code(&self) -> $crate::__private::actix_web::http::StatusCode {
                $crate::__private::actix_status(self)
            }

            fn error_response(&self) -> $crate::__private::actix_web::HttpResponse {
                $crate::__private::actix_response(self)
            }
        }
    };
}

/// `ResponseError::status_code`
pub fn actix_status(error: &dyn ApiError) -> StatusCode {
    convert::old_status(error.status())
}

/// `ResponseError::error_response`
pub fn actix_response(error: &dyn ApiError) -> HttpResponse {
    convert::response(error_response(error))
}

__api_envelope_actix!([] [BuiltinError] []);
__api_envelope_actix!([E] [Errors<E>] [E: ApiError]);
__api_envelope_actix!([] [Box<dyn ApiError + Send + Sync + '_>] []);

impl<E: Into<Self>> From<PageError<E>> for actix_web::Error {
    fn from(error: PageError<E>) -> Self {
        match error {
            PageError::Builtin(error) => error.into(),
            PageError::Handler(error) => error.into(),
        }
    }
}

macro_rules! responders {
    ($($name:ident: $respond:expr;)*) => {$(
        impl<T: Serialize> Responder for $name<T> {
            type Body = BoxBody;

            fn respond_to(self, _: &HttpRequest) -> HttpResponse {
                convert::response($respond(&self))
            }
        }
    )*};
}

responders! {
    Page: page_response;
    Success: |success: &Success<T>| success_response(&success.0);
    Json: Json::response;
}
