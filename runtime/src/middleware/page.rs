//! A page request under the layer, whose contract may seal cursors.

use http::request::Parts;
use serde_core::de::DeserializeOwned;

use crate::{error::BuiltinError, page::PageRequest};

impl<Key, Filter: DeserializeOwned> PageRequest<Key, Filter> {
    /// Reads a request that has passed the layer, where no framework extracts it. Unlike parsing a
    /// string, this uses the contract's cursor keys.
    pub fn from_parts(request: &Parts) -> Result<Self, BuiltinError> {
        Self::at_path(request.uri.path(), request)
    }

    pub(crate) fn at_path(path: &str, request: &Parts) -> Result<Self, BuiltinError> {
        let page = Self::from_query(path, request.uri.query().unwrap_or_default())?;
        #[cfg(feature = "seal")]
        let page = page.sealed(
            request.extensions.get().and_then(crate::contract::scope::Scope::cursor_keys),
            request,
        );
        Ok(page)
    }
}
