//! This crate's own types as extractors.

use std::convert::Infallible;

use axum::extract::{FromRequestParts, OriginalUri};
use http::request::Parts;
use serde_core::de::DeserializeOwned;

use crate::{BuiltinError, PageRequest, RequestId};

impl<S: Sync, Key, Filter: DeserializeOwned> FromRequestParts<S> for PageRequest<Key, Filter> {
    type Rejection = BuiltinError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, BuiltinError> {
        // `nest` cuts its prefix off `parts.uri`.
        let path =
            parts.extensions.get::<OriginalUri>().map_or(&parts.uri, |original| original).path();
        Self::at_path(path, parts)
    }
}

/// With no layer, each request still has one id, but its response does not carry it.
impl<S: Sync> FromRequestParts<S> for RequestId {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(parts.extensions.get_or_insert_default::<Self>().clone())
    }
}
