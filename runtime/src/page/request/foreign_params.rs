//! Parameters by which a client asks for a later page in another API's way. To ignore one would give
//! that client the first page for ever.

use crate::{
    error::{Builtin, BuiltinError},
    input::query::Pair,
    page::{PageStyle, cursor},
};

/// How many parameters are tested.
const MAX_TESTED: usize = 16;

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

/// Those of these parameters that may ask for a later page, and that the filter has no use for.
/// `uses` says for each of some names whether it has one.
pub(super) fn among(
    pairs: &[Pair],
    uses: impl FnOnce(&[&str]) -> Vec<bool>,
) -> Box<[(Pair, Sign)]> {
    let signs = pairs.iter().filter_map(|pair| Some((pair, sign(&pair.0, &pair.1)?)));
    let signs: Vec<(&Pair, Sign)> = signs.take(MAX_TESTED).collect();
    if signs.is_empty() {
        return Box::default();
    }
    let used = uses(&signs.iter().map(|(pair, _)| &*pair.0).collect::<Vec<&str>>());
    let unused = signs.into_iter().zip(used).filter(|(_, is_used)| !is_used);
    unused.map(|((pair, sign), _)| (pair.clone(), sign)).collect()
}

#[inline]
fn sign(name: &str, value: &str) -> Option<Sign> {
    let letters =
        || name.bytes().filter(u8::is_ascii_alphanumeric).map(|byte| byte.to_ascii_lowercase());
    let count = letters().count();
    let is_in = |names: &[&str]| {
        names.iter().any(|known| known.len() == count && letters().eq(known.bytes()))
    };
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

/// `has_numbers` says whether the list has `max_offset`.
#[inline]
pub(super) fn refusal(name: &str, style: &PageStyle, has_numbers: bool) -> BuiltinError {
    let name = crate::input::clip(name).into_owned();
    let backward = style.member_of(true).is_some_and(|member| member == name);
    let param = style.param_of(backward);
    let advice = match style.member_of(backward) {
        Some(member) => format!("Pass a page's `{member}` as `{param}`."),
        None => format!("It goes on by `{param}`."),
    };
    let numbers =
        [(style.page, "a page number"), (style.offset, "an offset")].map(|(param, what)| {
            param
                .filter(|_| has_numbers)
                .map(|param| format!(" It also takes {what} as `{param}`."))
        });
    let numbers: String = numbers.into_iter().flatten().collect();
    BuiltinError::new(Builtin::InvalidInput)
        .because(format!("This list has no `{name}` parameter. {advice}{numbers}"))
        .with_param(name)
}
