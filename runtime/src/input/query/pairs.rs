//! Splits a query string into its pairs.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use crate::{error::Builtin, input::Fault};

pub(super) const MAX_PAIRS: usize = 1000;

/// A name and a value, both decoded.
pub(crate) type Pair = (String, String);

/// Decodes `application/x-www-form-urlencoded` text. Bytes that are not UTF-8 are refused, where
/// the usual parsers would put U+FFFD into the user's data.
#[inline]
pub(crate) fn pairs(query: &str) -> Result<Vec<Pair>, Fault> {
    pairs_as(query)
}

/// The same, for a `Text` that can borrow what needs no decoding.
pub(crate) fn pairs_as<'a, Text>(query: &'a str) -> Result<Vec<(Text, Text)>, Fault>
where
    Text: From<Cow<'a, str>>,
{
    // Most queries have nothing to decode or refuse, and one look at the whole is the cheapest.
    let is_plain = !query.bytes().fold(false, |has, byte| has | matches!(byte, b'+' | b'%' | 0));
    let mut pairs: Vec<(Text, Text)> = Vec::new();
    let mut rest = query;
    while !rest.is_empty() {
        let piece: &str;
        (piece, rest) = split_at(rest, b'&');
        let (name, value) = split_at(piece, b'=');
        if piece.is_empty() {
            continue;
        } else if is_plain && pairs.len() < MAX_PAIRS {
            pairs.push((Cow::from(name).into(), Cow::from(value).into()));
        } else {
            let name = decode(name).ok_or_else(|| not_utf8(name))?;
            let value = decode(value).ok_or_else(|| not_utf8(&name))?;
            admit(pairs.len(), &name, &value)?;
            pairs.push((name.into(), value.into()));
        }
    }
    Ok(pairs)
}

/// What is before and after the first of an ASCII mark. On short text this beats `split_once`.
#[inline]
fn split_at(text: &str, mark: u8) -> (&str, &str) {
    let at = text.bytes().position(|byte| byte == mark);
    at.map_or((text, ""), |at| (&text[..at], &text[at + 1..]))
}

/// No database takes a NUL in its text, and a 500 would blame the server for it.
#[inline]
pub(in crate::input) fn refuse_nul(name: &str, value: &str) -> Result<(), Fault> {
    if name.contains('\0') || value.contains('\0') {
        return Err(Fault::new(Builtin::InvalidInput, "it holds a NUL character").at(name));
    }
    Ok(())
}

/// Refuses a pair that holds a NUL, or that comes after too many others.
#[inline]
fn admit(earlier: usize, name: &str, value: &str) -> Result<(), Fault> {
    refuse_nul(name, value)?;
    if earlier == MAX_PAIRS {
        return Err(Fault::new(
            Builtin::InvalidInput,
            format_args!("it has more than {MAX_PAIRS} parameters"),
        ));
    }
    Ok(())
}

/// Adds a pair, unless there are too many or it holds a NUL.
#[inline]
#[cfg(any(feature = "actix", feature = "axum", feature = "mcp"))]
pub(crate) fn push(pairs: &mut Vec<Pair>, pair: Pair) -> Result<(), Fault> {
    admit(pairs.len(), &pair.0, &pair.1).map(|()| pairs.push(pair))
}

#[inline]
fn decode(text: &str) -> Option<Cow<'_, str>> {
    if !text.contains('+') {
        return percent_decode_str(text).decode_utf8().ok();
    }
    Some(percent_decode_str(&text.replace('+', " ")).decode_utf8().ok()?.into_owned().into())
}

#[inline]
pub(crate) fn not_utf8(name: &str) -> Fault {
    Fault::new(Builtin::InvalidInput, "its percent-encoding is not UTF-8").at(name)
}
