//! What `#[paginated]` expands to calls of. Types are recognised by trait, so aliases work.

use std::convert::Infallible;

#[cfg(any(feature = "actix", feature = "axum"))]
use crate::adapters::extract::Json;
pub use crate::page::{
    cursor::sort::{
        ChosenBy, NoVariant, SameField, SortOf, Variants, deserialize_sort, serialize_sort,
    },
    request::{
        spec::{Hooks, NamedSort, Order, SortField, Spec},
        state::ListState,
    },
    response::{slot::PageSlot, style::PageTemplate},
};
use crate::{
    error::BuiltinError,
    page::{
        Batch, Page, PageError, PageKey, PageRequest,
        cursor::{Codec, Position},
        response::finish::Plan,
        source::batch::Unmapped,
    },
};

/// The return type that a paginated function is written with.
#[diagnostic::on_unimplemented(
    message = "a #[paginated] function cannot return `{Self}`",
    label = "not a list",
    note = "return `Vec<T>` or `Batch<T>`, or a `Result` of one; #[paginated] makes the page and its JSON"
)]
pub trait List: Sized {
    /// What has the fields of the sort.
    type Row;
    /// What the page holds.
    type Item;
    /// `E`
    type Error;
    /// What the function returns once it is expanded.
    type Paged;

    /// Whether it can have a total.
    const IS_BATCH: bool;

    /// The rows or the error.
    fn into_rows(self) -> Result<Batch<Self::Row, Self::Item>, Self::Error>;

    /// The identity. Going through it keeps a wrong return type to one compile error.
    fn paged(result: Result<Page<Self::Item>, PageError<Self::Error>>) -> Self::Paged;

    /// Answers a request that [`begin`] refused.
    fn refuse(error: BuiltinError) -> Self::Paged {
        Self::paged(Err(PageError::Builtin(error)))
    }

    /// Makes the page from what the body returned.
    fn finish<Key>(
        self,
        plan: Plan<Key>,
        unmapped: Unmapped<Self::Row, Self::Item>,
        key_of: impl Fn(usize, &Self::Row) -> Key,
    ) -> Self::Paged {
        let rows = self.into_rows().map_err(PageError::Handler);
        Self::paged(rows.and_then(|rows| Ok(plan.finish(rows, unmapped, key_of)?)))
    }
}

/// The return type of an `opaque` function.
#[diagnostic::on_unimplemented(
    message = "an `opaque` list cannot return `{Self}`",
    label = "does not say where the list goes on",
    note = "return `Batch<T>` or `Result<Batch<T>, E>`, and end with `Batch::new(rows).next(token)`"
)]
pub trait OpaqueList: List {
    /// Makes the page from what the body returned.
    fn finish<Key>(
        self,
        plan: Plan<Key>,
        unmapped: Unmapped<Self::Row, Self::Item>,
    ) -> Self::Paged {
        let rows = self.into_rows().map_err(PageError::Handler);
        Self::paged(rows.and_then(|rows| Ok(plan.finish_opaque(rows, unmapped)?)))
    }
}

#[diagnostic::do_not_recommend]
impl<R, T> OpaqueList for Batch<R, T> {}

#[diagnostic::do_not_recommend]
impl<R, T, E> OpaqueList for Result<Batch<R, T>, E> {}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty, $row:ty, $error:ty, $is_batch:literal, $into_rows:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> List for $list {
            type Row = $row;
            type Item = T;
            type Error = $error;
            type Paged = Result<Page<T>, PageError<$error>>;

            const IS_BATCH: bool = $is_batch;

            fn into_rows(self) -> Result<Batch<$row, T>, $error> {
                $into_rows(self)
            }

            fn paged(result: Self::Paged) -> Self::Paged {
                result
            }
        }
    )*};
}

lists! {
    [T] Vec<T>, T, Infallible, false, |rows| Ok(Batch::new(rows));
    [R, T] Batch<R, T>, R, Infallible, true, Ok;
    [T, E] Result<Vec<T>, E>, T, E, false, |rows: Self| rows.map(Batch::new);
    [R, T, E] Result<Batch<R, T>, E>, R, E, true, std::convert::identity;
}

/// A list whose rows and items have one type. For any other, the name of the method resolves to that of
/// [`OtherItems`].
pub trait RowsAreItems<T> {
    /// The identity.
    fn __api_envelope_unmapped(&self) -> Unmapped<T, T> {
        Some(std::convert::identity)
    }
}

impl<T> RowsAreItems<T> for Vec<T> {}
impl<T> RowsAreItems<T> for Batch<T> {}
impl<T, E> RowsAreItems<T> for Result<Vec<T>, E> {}
impl<T, E> RowsAreItems<T> for Result<Batch<T>, E> {}

/// See [`RowsAreItems`].
pub trait OtherItems {
    /// Nothing.
    fn __api_envelope_unmapped<Row, Item>(&self) -> Unmapped<Row, Item> {
        None
    }
}

impl<T> OtherItems for &T {}

/// One parameter of the function. For a `PageRequest` the method is the one here; for any other type
/// the name resolves to that of [`OtherParameter`].
#[derive(Debug)]
pub struct Parameter<T>(pub T);

/// What the check of a request gave.
pub type Begun<Key> = Result<Plan<Key>, BuiltinError>;

impl<Key, Filter> Parameter<PageRequest<Key, Filter>> {
    /// Checks the request before the body runs, and pairs the outcome with those found so far.
    pub fn __api_envelope_check<Found>(
        mut self,
        found: Found,
        spec: &'static Spec,
        hooks: Hooks<Key>,
    ) -> ((Found, Begun<Key>), PageRequest<Key, Filter>)
    where
        Key: PageKey,
    {
        ((found, self.0.begin(spec, hooks)), self.0)
    }
}

#[cfg(any(feature = "actix", feature = "axum"))]
impl<Key, Filter> Parameter<Json<PageRequest<Key, Filter>>> {
    /// As for a bare request.
    #[allow(clippy::type_complexity)]
    pub fn __api_envelope_check<Found>(
        mut self,
        found: Found,
        spec: &'static Spec,
        hooks: Hooks<Key>,
    ) -> ((Found, Begun<Key>), Json<PageRequest<Key, Filter>>)
    where
        Key: PageKey,
    {
        ((found, self.0.begin(spec, hooks)), self.0)
    }
}

/// See [`Parameter`].
pub trait OtherParameter<T> {
    /// Returns `found` and the parameter as they are.
    fn __api_envelope_check<Found, Key>(
        self,
        found: Found,
        spec: &Spec,
        hooks: Hooks<Key>,
    ) -> (Found, T);
}

impl<T> OtherParameter<T> for Parameter<T> {
    fn __api_envelope_check<Found, Key>(self, found: Found, _: &Spec, _: Hooks<Key>) -> (Found, T) {
        (found, self.0)
    }
}

/// The requests found, if they are exactly one.
#[diagnostic::on_unimplemented(
    message = "a #[paginated] function needs exactly one `PageRequest` parameter",
    label = "has none, or several",
    note = "write one parameter `page: PageRequest<Key>`, where `Key` is the type of the sort field or a tuple of them",
    note = "it is an extractor itself, so it goes in no `Query` or `Option`"
)]
pub trait OneRequest<Key> {
    /// The outcome of its check.
    fn begun(self) -> Begun<Key>;
}

#[diagnostic::do_not_recommend]
impl<Key> OneRequest<Key> for ((), Begun<Key>) {
    fn begun(self) -> Begun<Key> {
        self.1
    }
}

/// A key type that the sort fields make.
#[diagnostic::on_unimplemented(
    message = "the key is `{Self}`, but the sort fields are `{Fields}`",
    label = "differs from the sort fields",
    note = "write `PageRequest<{Fields}>`, or change `sort(...)`; it is `sort(id = desc)` by default",
    note = "if the key is an enum that derives `Sort`, name it in `sort_by = …`"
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

/// See [`OneRequest`].
pub fn begin<Key>(found: impl OneRequest<Key>) -> Begun<Key> {
    found.begun()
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
    sort: &[SortField],
    key: &Key,
) -> Option<Key> {
    let codec = Codec::new(&page.target, &[], sort);
    let cursor = codec.issue(&Position::at(Some(key))).ok()?;
    codec.read(&std::hint::black_box(cursor)).ok()?.key
}
