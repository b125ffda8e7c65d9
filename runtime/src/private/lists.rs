//! What the type of `#[paginated(spec = …)]` calls to learn the type of its list's key.

use std::marker::PhantomData;

#[cfg(any(feature = "actix", feature = "axum"))]
use crate::adapters::extract::Json;
pub use crate::page::list::List as ListFacts;
use crate::page::{
    PageKey, PageRequest, Sort,
    cursor::{key_type, sort::Keys},
};

/// The key of a list that has one sort.
pub fn key_types<Key: PageKey>() -> Vec<String> {
    vec![key_type::of::<Key>()]
}

/// The key of each sort.
pub fn key_types_of_sorts<S: Sort>() -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    S::Keys::add_types(&mut all);
    all
}

/// The type of one parameter, for a function whose `PageRequest` is behind an alias. For any other type the
/// name of the method resolves to that of [`OtherParameterType`].
#[derive(Debug)]
pub struct ParameterType<T>(PhantomData<T>);

/// See [`ParameterType`].
pub fn parameter_type<T>() -> ParameterType<T> {
    ParameterType(PhantomData)
}

impl<Key: PageKey, Filter> ParameterType<PageRequest<Key, Filter>> {
    /// That of the request.
    pub fn __api_envelope_key_types(&self) -> Vec<String> {
        key_types::<Key>()
    }
}

#[cfg(any(feature = "actix", feature = "axum"))]
impl<Key: PageKey, Filter> ParameterType<Json<PageRequest<Key, Filter>>> {
    /// That of the request.
    pub fn __api_envelope_key_types(&self) -> Vec<String> {
        key_types::<Key>()
    }
}

/// See [`ParameterType`].
pub trait OtherParameterType {
    /// None.
    fn __api_envelope_key_types(&self) -> Vec<String> {
        Vec::new()
    }
}

impl<T> OtherParameterType for ParameterType<T> {}
