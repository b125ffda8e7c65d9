//! The extractors, as far as they are the same in each framework.

use std::{
    borrow::Cow,
    fmt,
    ops::{Deref, DerefMut},
};

use bytes::Bytes;
use http::Response;
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    contract::scope::error_response,
    envelope::Style,
    error::BuiltinError,
    input::{json, media, query},
};

macro_rules! wrappers {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name<T>(pub T);

        impl<T> $name<T> {
            /// The value.
            pub fn into_inner(self) -> T {
                self.0
            }
        }

        impl<T> From<T> for $name<T> {
            fn from(value: T) -> Self {
                Self(value)
            }
        }

        impl<T> Deref for $name<T> {
            type Target = T;

            fn deref(&self) -> &T {
                &self.0
            }
        }

        impl<T> DerefMut for $name<T> {
            fn deref_mut(&mut self) -> &mut T {
                &mut self.0
            }
        }

        impl<T: fmt::Display> fmt::Display for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

wrappers! {
    /// A JSON body, in place of the framework's `Json`. A rejection has the built-in code of its
    /// cause and the exact place, such as `lines[0].qty`.
    ///
    /// `Json<PageRequest<Key, Filter>>` is a search that is a POST: the body has the limit, the cursor, the
    /// sort and the fields of the filter.
    ///
    /// It reads at most 2 MiB unless the layer has a [limit](crate::ContractLayer::max_request_bytes). As
    /// a response it is the bare value in every style; [`Success`](crate::Success) is the one that
    /// follows the style.
    Json;
    /// The query, in place of the framework's `Query`. It reads lists, empty values, booleans
    /// and nested objects as the usual clients write them.
    Query;
    /// The parameters of the path, in place of the framework's `Path`.
    Path;
}

#[cfg(feature = "validator")]
wrappers! {
    /// `Valid<Json<T>>` or `Valid<Query<T>>`: the extractor, and then `T`'s `validator` rules. Each
    /// failed rule is one error with its path, up to 100.
    Valid;
}

impl<T: DeserializeOwned> Json<T> {
    pub(super) fn read(body: &[u8], charset: Option<&str>) -> Result<Self, BuiltinError> {
        json::read(media::text(body, charset)?).map(Self)
    }

    /// The content type matters only if there is a body: clients send it by habit, and forget it.
    pub(super) fn read_optional(
        body: &[u8],
        charset: Result<Option<String>, BuiltinError>,
    ) -> Result<Option<Self>, BuiltinError> {
        (!body.is_empty()).then(|| Self::read(body, charset?.as_deref())).transpose()
    }
}

impl<T: Serialize> Json<T> {
    pub(super) fn response(&self) -> Response<Bytes> {
        Style::Nested.success(&self.0).unwrap_or_else(|error| error_response(&error))
    }
}

impl<T: DeserializeOwned> Query<T> {
    pub(super) fn read(query: &str) -> Result<Self, BuiltinError> {
        Ok(Self(query::Query::new(&query::pairs_as::<Cow<'_, str>>(query)?).read()?))
    }
}
