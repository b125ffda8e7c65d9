//! What `#[paginated]` expands to calls of. Types are recognised by trait, so aliases work.

use std::convert::Infallible;

pub use super::spec::{SortField, Spec};
use super::{
    Page, PageError, PageKey, PageRequest,
    cursor::{Codec, Position},
    finish::Plan,
};
use crate::error::BuiltinError;

/// The return type that a paginated function is written with.
#[diagnostic::on_unimplemented(
    message = "a #[paginated] function cannot return `{Self}`",
    label = "not a list",
    note = "return `Vec<T>` or `Result<Vec<T>, E>`; #[paginated] makes the page and its JSON"
)]
pub trait List: Sized {
    /// `T`
    type Item;
    /// `E`
    type Error;
    /// What the function returns once it is expanded.
    type Paged;

    /// The rows or the error.
    fn into_rows(self) -> Result<Vec<Self::Item>, Self::Error>;

    /// The identity. Going through it keeps a wrong return type to one compile error.
    fn paged(result: Result<Page<Self::Item>, PageError<Self::Error>>) -> Self::Paged;

    /// Answers a request that [`begin`] refused.
    fn refuse(error: BuiltinError) -> Self::Paged {
        Self::paged(Err(PageError::Builtin(error)))
    }

    /// Makes the page from what the body returned.
    fn finish<Key>(self, plan: Plan<Key>, key_of: impl Fn(&Self::Item) -> Key) -> Self::Paged {
        let rows = self.into_rows().map_err(PageError::Handler);
        Self::paged(rows.and_then(|rows| Ok(plan.finish(rows, key_of)?)))
    }
}

#[diagnostic::do_not_recommend]
impl<T> List for Vec<T> {
    type Item = T;
    type Error = Infallible;
    type Paged = Result<Page<T>, PageError>;

    fn into_rows(self) -> Result<Vec<T>, Infallible> {
        Ok(self)
    }

    fn paged(result: Self::Paged) -> Self::Paged {
        result
    }
}

#[diagnostic::do_not_recommend]
impl<T, E> List for Result<Vec<T>, E> {
    type Item = T;
    type Error = E;
    type Paged = Result<Page<T>, PageError<E>>;

    fn into_rows(self) -> Self {
        self
    }

    fn paged(result: Self::Paged) -> Self::Paged {
        result
    }
}

/// One parameter of the function. `add_to` pairs a `PageRequest` with those found so far; for any
/// other type the name resolves to [`OtherParameter::add_to`].
#[derive(Debug)]
pub struct Parameter<'a, T>(pub &'a mut T);

impl<'a, Key, Filter> Parameter<'a, PageRequest<Key, Filter>> {
    /// Adds this request to `found`.
    pub fn add_to<Found>(self, found: Found) -> (Found, &'a mut PageRequest<Key, Filter>) {
        (found, self.0)
    }
}

/// See [`Parameter`].
pub trait OtherParameter: Sized {
    /// Returns `found` as it is.
    fn add_to<Found>(self, found: Found) -> Found {
        found
    }
}

impl<T> OtherParameter for Parameter<'_, T> {}

/// The parameters found, if they are exactly one.
#[diagnostic::on_unimplemented(
    message = "a #[paginated] function needs exactly one `PageRequest` parameter",
    label = "has none, or several",
    note = "write one parameter `page: PageRequest<Key>`, where `Key` is the type of the sort field or a tuple of them"
)]
pub trait OneRequest<Key, Filter> {
    /// The request.
    fn request(&mut self) -> &mut PageRequest<Key, Filter>;
}

#[diagnostic::do_not_recommend]
impl<Key, Filter> OneRequest<Key, Filter> for ((), &mut PageRequest<Key, Filter>) {
    fn request(&mut self) -> &mut PageRequest<Key, Filter> {
        self.1
    }
}

/// A key type that the sort fields make.
#[diagnostic::on_unimplemented(
    message = "the key is `{Self}`, but the sort fields are `{Fields}`",
    label = "differs from the sort fields",
    note = "write `PageRequest<{Fields}>`, or change `sort(...)`; it is `sort(id = desc)` by default"
)]
pub trait KeyOf<Fields> {
    /// Makes the key.
    fn from_fields(fields: Fields) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T> KeyOf<T> for T {
    fn from_fields(fields: T) -> T {
        fields
    }
}

#[diagnostic::do_not_recommend]
impl<T> KeyOf<T> for (T,) {
    fn from_fields(field: T) -> (T,) {
        (field,)
    }
}

/// Checks the request before the body runs.
pub fn begin<Key: PageKey, Filter>(
    mut found: impl OneRequest<Key, Filter>,
    spec: &'static Spec,
) -> Result<Plan<Key>, BuiltinError> {
    found.request().begin(spec)
}

/// Runs the body of a function that is not async. As `FnOnce` it may return borrows of what it took.
pub fn run<Rows>(body: impl FnOnce() -> Rows) -> Rows {
    body()
}

/// Stands in a `return` that never runs, which gives an async body its return type.
pub fn never<Rows>() -> Option<Rows> {
    None
}

/// For the benchmarks: binds, issues and reads a cursor, which a handler never does apart from the
/// rest of a request.
pub fn cursor_round_trip<Key: PageKey>(
    page: &PageRequest<Key>,
    spec: &Spec,
    key: &Key,
) -> Option<Key> {
    let codec = Codec::new(&page.target, spec);
    let cursor = codec.issue(Position { key: Some(key), backward: false }).ok()?;
    codec.read(&std::hint::black_box(cursor)).ok()?.key
}
