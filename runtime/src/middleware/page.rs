//! A page request under the layer, whose contract may seal cursors.

use http::request::Parts;
use serde_core::de::DeserializeOwned;

use crate::{
    contract::scope::Scope,
    error::BuiltinError,
    page::{PageRequest, Watch},
};

impl<Key, Filter: DeserializeOwned> PageRequest<Key, Filter> {
    /// Reads a request that has passed the layer, where no framework extracts it. Unlike parsing a
    /// string, this uses the contract's cursor keys.
    pub fn from_parts(request: &Parts) -> Result<Self, BuiltinError> {
        Self::at_path(request.uri.path(), request)
    }

    pub(crate) fn at_path(path: &str, request: &Parts) -> Result<Self, BuiltinError> {
        let page = Self::from_query(path, request.uri.query().unwrap_or_default())?;
        Ok(page.in_scope(request.extensions.get(), request))
    }

    #[cfg_attr(not(feature = "seal"), allow(unused_variables))]
    pub(crate) fn in_scope(mut self, scope: Option<&Scope>, request: &Parts) -> Self {
        self.watch = scope.map_or(Watch::Nobody, |scope| Watch::Layer(scope.alarm()));
        #[cfg(feature = "seal")]
        self.seal(scope.and_then(Scope::cursor_keys), request);
        self
    }
}
