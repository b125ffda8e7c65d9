//! Cursor pagination: reading a page request, and finishing the page.

mod alarm;
mod batch;
mod begin;
mod checked;
pub(crate) mod cursor;
pub(crate) mod expansion;
pub(crate) mod fetched;
pub(crate) mod finish;
mod issue;
mod key;
pub(crate) mod keyset;
mod link;
mod output;
mod parse;
mod request;
#[cfg(any(feature = "mcp", feature = "utoipa"))]
pub(crate) mod schema;
#[cfg(feature = "seal")]
mod seal;
#[cfg(any(feature = "actix", feature = "axum"))]
mod search;
pub(crate) mod slot;
mod sort;
pub(crate) mod spec;
pub(crate) mod stored;
mod strays;
mod style;
mod walk;

pub(crate) use self::alarm::{Alarm, Watch};
#[cfg(feature = "seal")]
pub(crate) use self::seal::Seal;
#[cfg(feature = "seal")]
pub use self::seal::{CursorKeys, InvalidSecret};
pub use self::{
    batch::Batch,
    key::PageKey,
    keyset::{Dialect, Keyset, SortColumn},
    output::{Page, PageError},
    request::PageRequest,
    sort::Sort,
    style::PageStyle,
    walk::assert_walk,
};
