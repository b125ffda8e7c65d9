//! Splits a query string into its pairs.

use percent_encoding::percent_decode_str;

use super::Fault;
use crate::error::Builtin;

pub(super) const MAX_PAIRS: usize = 1000;

/// A name and a value, both decoded.
pub(crate) type Pair = (String, String);

/// Decodes `application/x-www-form-urlencoded` text. Bytes that are not UTF-8 are refused, where
/// the usual parsers would put U+FFFD into the user's data.
pub(crate) fn pairs(query: &str) -> Result<Vec<Pair>, Fault> {
    let mut pairs: Vec<Pair> = Vec::new();
    for piece in query.split('&').filter(|piece| !piece.is_empty()) {
        let (raw_name, value) = piece.split_once('=').unwrap_or((piece, ""));
        let name = decode(raw_name).ok_or_else(|| not_utf8(raw_name))?;
        let value = decode(value).ok_or_else(|| not_utf8(&name))?;
        push(&mut pairs, (name, value))?;
    }
    Ok(pairs)
}

/// No database takes a NUL in its text, and a 500 would blame the server for it.
pub(super) fn refuse_nul((name, value): &Pair) -> Result<(), Fault> {
    if name.contains('\0') || value.contains('\0') {
        return Err(Fault::new(Builtin::InvalidInput, "it holds a NUL character").at(name));
    }
    Ok(())
}

/// Adds a pair, unless there are too many or it holds a NUL.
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

fn decode(text: &str) -> Option<String> {
    if !text.contains(['+', '%']) {
        return Some(text.to_owned());
    }
    Some(percent_decode_str(&text.replace('+', " ")).decode_utf8().ok()?.into_owned())
}

pub(crate) fn not_utf8(name: &str) -> Fault {
    Fault::new(Builtin::InvalidInput, "its percent-encoding is not UTF-8").at(name)
}
