//! Cursor pagination: reading a page request, and finishing the page.

mod alarm;
pub(crate) mod cursor;
pub(crate) mod expansion;
pub(crate) mod fetched;
pub(crate) mod finish;
mod key;
mod keyset;
mod link;
mod output;
mod request;
#[cfg(feature = "seal")]
mod seal;
mod spec;
pub(crate) mod stored;
mod strays;
mod walk;

pub(crate) use self::alarm::{Alarm, Watch};
#[cfg(feature = "seal")]
pub(crate) use self::seal::Seal;
#[cfg(feature = "seal")]
pub use self::seal::{CursorKeys, InvalidSecret};
pub use self::{
    key::PageKey,
    keyset::{Dialect, Keyset, SortColumn},
    output::{Page, PageError},
    request::PageRequest,
    walk::assert_walk,
};
#[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
pub(crate) use self::{keyset::Piece, spec::SortField};
