//! Parameters by which a client asks for a later page in another API's way. To ignore one would give
//! that client the first page for ever.

use super::cursor;
use crate::error::{Builtin, BuiltinError};

// Names are compared in lower case, by their letters alone: `page[number]` is `pagenumber`.
const PAGE_NUMBERS: &[&str] = &[
    "page",
    "pagenumber",
    "pagenum",
    "pageno",
    "pagenr",
    "pageindex",
    "currentpage",
    "paged",
    "startindex",
];
const OFFSETS: &[&str] = &["offset", "pageoffset", "skip", "startat", "startrow", "firstresult"];
/// These can be offsets, and can be times or anything else.
const COUNTS: &[&str] = &["start", "from"];
const TOKENS: &[&str] = &[
    "cursor",
    "nextcursor",
    "prevcursor",
    "previouscursor",
    "pagecursor",
    "startcursor",
    "aftercursor",
    "beforecursor",
    "pagetoken",
    "nextpagetoken",
    "nexttoken",
    "paginationtoken",
    "continuationtoken",
    "continuation",
    "skiptoken",
    "marker",
    "nextpage",
    "pageinfo",
    "scrollid",
    "iterator",
    "seek",
    "startingafter",
    "endingbefore",
    "startafter",
    "searchafter",
    "pageafter",
    "pagebefore",
    "afterid",
    "beforeid",
    "lastid",
    "sinceid",
    "maxid",
    "startkey",
    "exclusivestartkey",
];
/// These can be tokens, and can be times.
const BOUNDS: &[&str] = &["after", "before"];

/// Why a parameter may ask for a later page.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sign {
    /// Its name and its value say so.
    Plain,
    /// Its value has the form of a cursor. It does if that opens.
    Cursor,
}

pub(super) fn sign(name: &str, value: &str) -> Option<Sign> {
    let letters =
        || name.bytes().filter(u8::is_ascii_alphanumeric).map(|byte| byte.to_ascii_lowercase());
    let is_in = |names: &[&str]| names.iter().any(|known| letters().eq(known.bytes()));
    let is_number = value.bytes().all(|byte| byte.is_ascii_digit());
    let digits = value.trim_start_matches('0');
    // Seconds or milliseconds since 1970, or a date.
    let is_time = is_number && [10, 13].contains(&value.len())
        || matches!(value.as_bytes(), [b'1' | b'2', _, _, _, b'-', ..]);
    let is_start = ["", "null", "undefined", "None"].contains(&digits);
    let is_later = !is_start
        && (is_number && digits != "1" && is_in(PAGE_NUMBERS)
            || is_number && !is_time && is_in(COUNTS)
            || !is_time && is_in(BOUNDS)
            || is_in(OFFSETS)
            || is_in(TOKENS));
    if is_later { Some(Sign::Plain) } else { cursor::has_form(value).then_some(Sign::Cursor) }
}

pub(super) fn refusal(name: &str) -> BuiltinError {
    let name = crate::input::clip(name).into_owned();
    let member = if name == "prev_cursor" { "prev_cursor" } else { "next_cursor" };
    BuiltinError::new(Builtin::InvalidInput)
        .because(format!(
            "This list has no `{name}` parameter. Pass a page's `{member}` as `cursor`."
        ))
        .with_param(name)
}
