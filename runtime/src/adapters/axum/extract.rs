//! `Json`, `Query` and `Path`.

use axum::{
    body::Body,
    extract::{
        FromRequest, FromRequestParts, OptionalFromRequest, OptionalFromRequestParts,
        RawPathParams, Request, path::ErrorKind, rejection::PathRejection,
    },
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use http::{HeaderValue, StatusCode, header, request::Parts};
use serde::{Serialize, de::DeserializeOwned};

use super::{Json, Path, Query};
use crate::{
    contract::scope::refused,
    error::{Builtin, BuiltinError},
    input::{
        media, path,
        query::{self, Pair},
    },
    middleware::layer::limit::unreadable,
};

pub(super) fn charset(request: &Request) -> Result<Option<String>, BuiltinError> {
    let [content_type, encoding] = [header::CONTENT_TYPE, header::CONTENT_ENCODING]
        .map(|name| request.headers().get(name).map(HeaderValue::as_bytes));
    media::expect_json(content_type, encoding)
}

/// axum's own limit applies, which the layer can set.
pub(super) async fn body(request: Request) -> Result<Bytes, BuiltinError> {
    Bytes::from_request(request, &())
        .await
        .map_err(|error| match error.status() {
            StatusCode::PAYLOAD_TOO_LARGE => Builtin::PayloadTooLarge.into(),
            _ => unreadable(error),
        })
        .map_err(refused)
}

/// The body and its declared charset.
async fn json_body(request: Request) -> Result<(Bytes, Option<String>), BuiltinError> {
    let charset = charset(&request).map_err(refused)?;
    Ok((body(request).await?, charset))
}

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Json<T> {
    type Rejection = BuiltinError;

    async fn from_request(request: Request, _: &S) -> Result<Self, BuiltinError> {
        let (body, charset) = json_body(request).await?;
        Self::read(&body, charset.as_deref()).map_err(refused)
    }
}

/// `None` if the body is empty.
impl<S: Sync, T: DeserializeOwned> OptionalFromRequest<S> for Json<T> {
    type Rejection = BuiltinError;

    async fn from_request(request: Request, _: &S) -> Result<Option<Self>, BuiltinError> {
        let charset = charset(&request);
        Self::read_optional(&body(request).await?, charset).map_err(refused)
    }
}

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        self.response().map(Body::from)
    }
}

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = BuiltinError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, BuiltinError> {
        Self::read(parts.uri.query().unwrap_or_default()).map_err(refused)
    }
}

async fn path_params(parts: &mut Parts) -> Result<Vec<Pair>, BuiltinError> {
    let error = match RawPathParams::from_request_parts(parts, &()).await {
        Ok(params) => {
            return Ok(params
                .iter()
                .map(|(name, value)| (name.to_owned(), value.to_owned()))
                .collect());
        }
        Err(error) => error,
    };
    // Only the rejection of axum's `Path` tells which parameter is not UTF-8.
    let stock =
        <axum::extract::Path<()> as FromRequestParts<()>>::from_request_parts(parts, &()).await;
    if let Err(PathRejection::FailedToDeserializePathParams(stock)) = stock
        && let ErrorKind::InvalidUtf8InPathParam { key } = stock.kind()
    {
        return Err(refused(query::not_utf8(key).into()));
    }
    Err(BuiltinError::internal(error))
}

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Path<T> {
    type Rejection = BuiltinError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, BuiltinError> {
        path::read(&path_params(parts).await?).map(Self).map_err(refused)
    }
}

/// `None` if the route has no parameters.
impl<S: Sync, T: DeserializeOwned> OptionalFromRequestParts<S> for Path<T> {
    type Rejection = BuiltinError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Option<Self>, BuiltinError> {
        let params = path_params(parts).await?;
        (!params.is_empty()).then(|| path::read(&params).map(Self)).transpose().map_err(refused)
    }
}

#[cfg(feature = "validator")]
mod valid {
    use validator::Validate;

    use super::*;
    use crate::{axum::Valid, error::Errors};

    impl<S: Sync, T: DeserializeOwned + Validate> FromRequest<S> for Valid<Json<T>> {
        type Rejection = Errors<BuiltinError>;

        async fn from_request(request: Request, _: &S) -> Result<Self, Self::Rejection> {
            let (body, charset) = json_body(request).await?;
            Self::read_json(&body, charset.as_deref()).map_err(refused)
        }
    }

    impl<S: Sync, T: DeserializeOwned + Validate> FromRequestParts<S> for Valid<Query<T>> {
        type Rejection = Errors<BuiltinError>;

        async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Self::Rejection> {
            Self::read_query(parts.uri.query().unwrap_or_default()).map_err(refused)
        }
    }
}
