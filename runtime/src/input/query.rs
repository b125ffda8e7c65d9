//! Splits a query string into its pairs.

use percent_encoding::percent_decode_str;

use super::Fault;
use crate::error::Builtin;

pub(super) const MAX_PAIRS: usize = 1000;

/// A name and a value, both decoded.
pub(crate) type Pair = (String, String);

/// Decodes `application/x-www-form-urlencoded` text. Bytes that are not UTF-8 are refused, where
/// the usual parsers would put U+FFFD into the user's data.
#[inline]
pub(crate) fn pairs(query: &str) -> Result<Vec<Pair>, Fault> {
    let mut pairs: Vec<Pair> = Vec::new();
    // Most queries have nothing to decode or refuse, and one look at the whole is the cheapest.
    let is_plain = !query.bytes().fold(false, |has, byte| has | matches!(byte, b'+' | b'%' | 0));
    let mut rest = query;
    while !rest.is_empty() {
        let piece: &str;
        (piece, rest) = split_at(rest, b'&');
        let (name, value) = split_at(piece, b'=');
        if piece.is_empty() {
            continue;
        } else if is_plain && pairs.len() < MAX_PAIRS {
            pairs.push((name.to_owned(), value.to_owned()));
        } else {
            let name = decode(name).ok_or_else(|| not_utf8(name))?;
            let value = decode(value).ok_or_else(|| not_utf8(&name))?;
            push(&mut pairs, (name, value))?;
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
pub(super) fn refuse_nul((name, value): &Pair) -> Result<(), Fault> {
    if name.contains('\0') || value.contains('\0') {
        return Err(Fault::new(Builtin::InvalidInput, "it holds a NUL character").at(name));
    }
    Ok(())
}

/// Adds a pair, unless there are too many or it holds a NUL.
#[inline]
pub(crate) fn push(pairs: &mut Vec<Pair>, pair: Pair) -> Result<(), Fault> {
    refuse_nul(&pair)?;
    if pairs.len() == MAX_PAIRS {
        return Err(Fault::new(
            Builtin::InvalidInput,
            format_args!("it has more than {MAX_PAIRS} parameters"),
        ));
    }
    pairs.push(pair);
    Ok(())
}

#[inline]
fn decode(text: &str) -> Option<String> {
    if !text.contains(['+', '%']) {
        return Some(text.to_owned());
    }
    Some(percent_decode_str(&text.replace('+', " ")).decode_utf8().ok()?.into_owned())
}

#[inline]
pub(crate) fn not_utf8(name: &str) -> Fault {
    Fault::new(Builtin::InvalidInput, "its percent-encoding is not UTF-8").at(name)
}
