//! Finds how many rows a request for a numbered page skips.

use super::{
    choose_sort::Given,
    parse::{count, invalid},
};
use crate::{error::BuiltinError, page::PageStyle};

/// What a request says of its place, and what its list allows.
pub(super) struct Numbers {
    pub(super) page: Given,
    pub(super) offset: Given,
    /// The parameter that has a cursor, if one does.
    pub(super) cursor: Option<&'static str>,
    pub(super) limit: usize,
    pub(super) max_offset: usize,
}

impl Numbers {
    /// `None` if the page begins at a cursor.
    #[inline]
    pub(super) fn offset(self, style: &PageStyle) -> Result<Option<usize>, BuiltinError> {
        let beside = |other: &str| format!("cannot be given with `{other}`");
        // A page number counts pages from 1, and an offset counts rows from 0.
        let ((param, texts), least, step) = match (self.page, self.offset) {
            (None, None) => return Ok(self.cursor.is_none().then_some(0)),
            (Some((page, _)), Some((offset, _))) => return Err(invalid(page, beside(offset))),
            (Some(page), None) => (page, 1, self.limit),
            (None, Some(offset)) => (offset, 0, 1),
        };
        let number = count(param, texts.into_iter(), least)?.unwrap_or(least);
        if let Some(cursor) = self.cursor {
            return Err(invalid(param, beside(cursor)));
        }
        let most = self.max_offset / step + least;
        if number <= most {
            return Ok(Some((number - least) * step));
        }
        let size = if least == 1 { format!(" for pages of {step}") } else { String::new() };
        let way = match style.member_of(false) {
            Some(member) => format!("pass a page's `{member}` as `{}`", style.cursor),
            None => format!("use `{}`, as a page's link does", style.cursor),
        };
        Err(invalid(param, format_args!("must be at most {most}{size}. To go further, {way}")))
    }
}
