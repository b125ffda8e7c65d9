//! Cursor pagination. The folders follow the way that a request takes.
//!
//! 1. [`request`] reads it, and validates it against its handler.
//! 2. The handler's body reads its rows with what [`source`] offers.
//! 3. [`response`] cuts a page from those rows, and [`cursor`] names the place where that page ends.

pub(crate) mod cursor;
pub(crate) mod list;
pub(crate) mod request;
pub(crate) mod response;
pub(crate) mod source;
mod testing;

#[cfg(feature = "seal")]
pub(crate) use self::cursor::seal::Seal;
#[cfg(feature = "seal")]
pub use self::cursor::seal::{CursorKeys, InvalidSecret};
pub(crate) use self::request::missing_attribute::{Alarm, Watch};
pub use self::{
    cursor::{key::PageKey, sort::Sort},
    list::ListSpec,
    request::{PageRequest, builder::PageRequestBuilder},
    response::{Page, PageError, style::PageStyle},
    source::{
        batch::Batch,
        keyset::{Dialect, Keyset, SortColumn},
    },
    testing::assert_walk,
};
