//! The `Valid` extractor, as far as it is the same in each framework.

use serde::de::DeserializeOwned;
use serde_json::Value;
use validator::Validate;

use super::convert;
use crate::{
    adapters::extract::{Json, Query, Valid},
    error::{BuiltinError, Errors},
    input::{declared, json, media, query},
};

/// `sent` is called only after a failure.
fn check<T: DeserializeOwned + Validate>(
    value: &T,
    sent: impl FnOnce() -> Option<Value>,
) -> Result<(), Errors<BuiltinError>> {
    value.validate().map_err(|failed| convert(&failed, &sent().unwrap_or_default(), declared::<T>))
}

impl<T: DeserializeOwned + Validate> Valid<Json<T>> {
    pub(crate) fn read_json(
        body: &[u8],
        charset: Option<&str>,
    ) -> Result<Self, Errors<BuiltinError>> {
        let text = media::text(body, charset)?;
        let value: T = json::read(text)?;
        check(&value, || serde_json::from_str(text).ok()).map(|()| Self(Json(value)))
    }
}

impl<T: DeserializeOwned + Validate> Valid<Query<T>> {
    pub(crate) fn read_query(text: &str) -> Result<Self, Errors<BuiltinError>> {
        let value: Query<T> = Query::read(text)?;
        check(&value.0, || Some(query::pairs(text).ok()?.into_iter().collect()))
            .map(|()| Self(value))
    }
}
