//! This crate's own types as extractors.

use std::convert::Infallible;

use axum::extract::{FromRequest, FromRequestParts, OriginalUri, Request};
use http::request::Parts;
use serde::de::DeserializeOwned;

use super::{Json, extract};
use crate::{
    contract::{Reporter, scope::refused},
    error::{BuiltinError, RequestId},
    page::PageRequest,
};

impl<S: Sync, Key, Filter: DeserializeOwned> FromRequestParts<S> for PageRequest<Key, Filter> {
    type Rejection = BuiltinError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, BuiltinError> {
        Self::at_path(whole_path(parts), parts).map_err(refused)
    }
}

impl<S: Sync, Key, Filter: DeserializeOwned> FromRequest<S> for Json<PageRequest<Key, Filter>> {
    type Rejection = BuiltinError;

    async fn from_request(request: Request, _: &S) -> Result<Self, BuiltinError> {
        let (charset, (head, body)) = (extract::charset(&request), request.into_parts());
        let body = extract::body(Request::from_parts(head.clone(), body)).await?;
        PageRequest::with_body(whole_path(&head), &head, &body, charset).map(Self).map_err(refused)
    }
}

/// `nest` cuts its prefix off `parts.uri`.
fn whole_path(parts: &Parts) -> &str {
    parts.extensions.get::<OriginalUri>().map_or(&parts.uri, |original| original).path()
}

/// With no layer, each request still has one id, but its response does not carry it.
impl<S: Sync> FromRequestParts<S> for RequestId {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(parts.extensions.get_or_insert_default::<Self>().clone())
    }
}

/// With no layer, it has the default contract and no hook.
impl<S: Sync> FromRequestParts<S> for Reporter {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        let known: Option<Self> = parts.extensions.get().cloned();
        let mut id = || parts.extensions.get_or_insert_default::<RequestId>().clone();
        Ok(known.unwrap_or_else(|| Self::without_layer(id())))
    }
}
