//! A page request under the layer, whose contract names its parameters and may seal cursors.

use http::{header::LINK, request::Parts};
use serde::de::DeserializeOwned;

use crate::{
    contract::scope::Scope,
    error::BuiltinError,
    page::{PageRequest, PageStyle, Watch},
};

fn style_of(scope: Option<&Scope>) -> PageStyle {
    scope.map_or_else(PageStyle::default, |scope| scope.contract().0.pages)
}

impl<Key, Filter: DeserializeOwned> PageRequest<Key, Filter> {
    /// Reads a request that has passed the layer, where no framework extracts it. Unlike parsing a
    /// string, this uses the contract's page style and cursor keys.
    pub fn from_parts(request: &Parts) -> Result<Self, BuiltinError> {
        Self::at_path(request.uri.path(), request)
    }

    pub(crate) fn at_path(path: &str, request: &Parts) -> Result<Self, BuiltinError> {
        let (scope, query) =
            (Scope::of(&request.extensions), request.uri.query().unwrap_or_default());
        Ok(Self::from_query(style_of(scope), path, query)?.in_scope(scope, request))
    }

    /// `charset` is the verdict on the content type, which matters only if there is a body.
    #[cfg(any(feature = "actix", feature = "axum"))]
    pub(crate) fn with_body(
        path: &str,
        request: &Parts,
        body: &[u8],
        charset: Result<Option<String>, BuiltinError>,
    ) -> Result<Self, BuiltinError> {
        let (scope, query) =
            (Scope::of(&request.extensions), request.uri.query().unwrap_or_default());
        let body = if body.is_empty() {
            ""
        } else {
            crate::input::media::text(body, charset?.as_deref())?
        };
        Ok(Self::from_json(style_of(scope), path, query, body)?.in_scope(scope, request))
    }

    #[cfg_attr(not(feature = "seal"), allow(unused_variables))]
    pub(crate) fn in_scope(mut self, scope: Option<&Scope>, request: &Parts) -> Self {
        self.watch = scope.map_or(Watch::Nobody, |scope| Watch::Layer(scope.alarm()));
        if scope.is_some_and(|scope| scope.headers().sent(LINK).is_none()) {
            self.omit_link();
        }
        #[cfg(feature = "seal")]
        self.seal(scope.and_then(Scope::cursor_keys), request);
        self
    }
}
