//! Cursor pagination: reading a page request, and finishing the page.

mod cursor;
pub(crate) mod expansion;
mod finish;
mod key;
mod link;
mod output;
mod request;
mod spec;

pub use self::{
    key::PageKey,
    output::{Page, PageError},
    request::PageRequest,
};
