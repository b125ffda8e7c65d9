//! The extractors.

use std::{
    future::{Ready, ready},
    pin::Pin,
};

use actix_web::{FromRequest, HttpMessage, HttpRequest, dev::Payload, error::PayloadError};
use bytes::Bytes;
use futures_core::Stream;
use percent_encoding::percent_decode_str;
use serde::de::DeserializeOwned;

use super::{Json, LocalFuture, Path, Query, convert, layer::note_route};
use crate::{
    contract::{Reporter, scope::refused},
    error::{BuiltinError, RequestId},
    input::{
        media, path,
        query::{self, Pair},
    },
    middleware::layer::limit::{Meter, read_whole, too_large, unreadable},
    page::PageRequest,
};

/// The default of both frameworks' own `Json`.
const JSON_LIMIT: usize = 2 * 1024 * 1024;

pub(super) fn header<'a>(request: &'a HttpRequest, name: &str) -> Option<&'a [u8]> {
    Some(request.headers().get(name)?.as_bytes())
}

pub(super) fn declared_length(request: &HttpRequest) -> u64 {
    let length =
        header(request, "content-length").and_then(|text| str::from_utf8(text).ok()?.parse().ok());
    length.unwrap_or(0)
}

pub(super) fn payload_error(error: PayloadError, limit: usize) -> BuiltinError {
    match error {
        PayloadError::Overflow => too_large(limit),
        other => unreadable(other),
    }
}

async fn collect(
    request: &HttpRequest,
    mut payload: Payload,
    limit: usize,
) -> Result<Bytes, BuiltinError> {
    read_whole(declared_length(request), limit, |cx| {
        Pin::new(&mut payload).poll_next(cx).map_err(|error| payload_error(error, limit))
    })
    .await
}

/// The future of an extractor that reads the body.
fn extracting<T>(
    work: impl Future<Output = Result<T, actix_web::Error>> + 'static,
) -> LocalFuture<T> {
    Box::pin(async { work.await.map_err(refused) })
}

/// Reads a JSON body, and gives it to `read` with its declared charset.
fn json<T: 'static, E: Into<actix_web::Error> + 'static>(
    request: &HttpRequest,
    payload: &mut Payload,
    read: fn(&[u8], Option<&str>) -> Result<T, E>,
) -> LocalFuture<T> {
    let (request, payload) = (request.clone(), payload.take());
    extracting(async move {
        let charset = charset(&request)?;
        read(&json_body(&request, payload).await?, charset.as_deref()).map_err(Into::into)
    })
}

fn charset(request: &HttpRequest) -> Result<Option<String>, BuiltinError> {
    media::expect_json(header(request, "content-type"), header(request, "content-encoding"))
}

async fn json_body(request: &HttpRequest, payload: Payload) -> Result<Bytes, BuiltinError> {
    let limit = request.extensions().get::<Meter>().map_or(JSON_LIMIT, |meter| meter.limit);
    collect(request, payload, limit).await
}

/// A JSON body that can be left out: `None` if the body is empty, and otherwise as [`Json`].
///
/// Use it in place of `Option<Json<T>>`, which actix-web makes `None` for every malformed body too.
///
/// ```
/// use api_envelope::actix::OptionalJson;
///
/// async fn cancel(OptionalJson(reason): OptionalJson<String>) -> String {
///     reason.unwrap_or_default()
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OptionalJson<T>(pub Option<T>);

impl<T: DeserializeOwned + 'static> FromRequest for OptionalJson<T> {
    type Error = actix_web::Error;
    type Future = LocalFuture<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (request, payload) = (request.clone(), payload.take());
        extracting(async move {
            let body = json_body(&request, payload).await?;
            Ok(Self(Json::read_optional(&body, charset(&request))?.map(Json::into_inner)))
        })
    }
}

impl<T: DeserializeOwned + 'static> FromRequest for Json<T> {
    type Error = actix_web::Error;
    type Future = LocalFuture<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        json(request, payload, Self::read)
    }
}

impl<Key: 'static, Filter: DeserializeOwned + 'static> FromRequest
    for Json<PageRequest<Key, Filter>>
{
    type Error = actix_web::Error;
    type Future = LocalFuture<Self>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (request, payload) = (request.clone(), payload.take());
        extracting(async move {
            let (body, head) =
                (json_body(&request, payload).await?, convert::request_head(&request)?);
            Ok(Self(PageRequest::with_body(head.uri.path(), &head, &body, charset(&request))?))
        })
    }
}

/// Implements an extractor that needs no body.
macro_rules! from_head {
    ([$($generics:tt)*] $type:ty, $error:ty, |$request:ident| $extract:expr) => {
        impl<$($generics)*> FromRequest for $type {
            type Error = $error;
            type Future = Ready<Result<Self, $error>>;

            fn from_request($request: &HttpRequest, _: &mut Payload) -> Self::Future {
                ready($extract.map_err(refused))
            }
        }
    };
}

from_head!([T: DeserializeOwned] Query<T>, BuiltinError, |request| Self::read(request.query_string()));
from_head!([T: DeserializeOwned] Path<T>, BuiltinError, |request| {
    path_params(request).and_then(|params| path::read(&params)).map(Self)
});
from_head!([Key, Filter: DeserializeOwned] PageRequest<Key, Filter>, BuiltinError, |request| {
    convert::request_head(request).and_then(|head| Self::from_parts(&head))
});
from_head!([] RequestId, std::convert::Infallible, |request| {
    Ok(convert::extension(request, Self::new).clone())
});
from_head!([] Reporter, std::convert::Infallible, |request| {
    let known: Option<Self> = request.extensions().get().cloned();
    known.iter().for_each(|Reporter(scope)| note_route(scope, request));
    let id = || convert::extension(request, RequestId::new).clone();
    Ok(known.unwrap_or_else(|| Self::without_layer(id())))
});

/// The router decodes all but `%25`, `%2F` and `%2B`, and puts U+FFFD for what is not UTF-8.
fn path_params(request: &HttpRequest) -> Result<Vec<Pair>, BuiltinError> {
    let decode = |(name, value): (&str, &str)| {
        if value.contains('\u{fffd}') && percent_decode_str(request.path()).decode_utf8().is_err() {
            return Err(query::not_utf8(name).into());
        }
        Ok((name.to_owned(), percent_decode_str(value).decode_utf8_lossy().into_owned()))
    };
    request.match_info().iter().map(decode).collect()
}

#[cfg(feature = "validator")]
mod valid {
    use validator::Validate;

    use super::*;
    use crate::{actix::Valid, error::Errors};

    impl<T: DeserializeOwned + Validate + 'static> FromRequest for Valid<Json<T>> {
        type Error = actix_web::Error;
        type Future = LocalFuture<Self>;

        fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
            json(request, payload, Self::read_json)
        }
    }

    from_head!([T: DeserializeOwned + Validate] Valid<Query<T>>, Errors<BuiltinError>, |request| {
        Self::read_query(request.query_string())
    });
}
