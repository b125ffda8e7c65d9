//! What a body is: its media type and its encoding.

use std::str::Utf8Error;

use super::json::invalid;
use crate::error::{Builtin, BuiltinError};

/// Accepts `application/json` and any `application/…+json`. Returns the declared charset.
pub(crate) fn expect_json(
    content_type: Option<&[u8]>,
    content_encoding: Option<&[u8]>,
) -> Result<Option<String>, BuiltinError> {
    let refuse = |header: &'static str, message: &'static str| {
        Err(BuiltinError::new(Builtin::UnsupportedMediaType).because(message).with_param(header))
    };
    let content_type =
        String::from_utf8_lossy(content_type.unwrap_or_default()).to_ascii_lowercase();
    let mut parts = content_type.split(';').map(str::trim);
    if !super::is_json(&content_type) {
        return refuse(
            "Content-Type",
            "Send the body as JSON, with `Content-Type: application/json`.",
        );
    }
    if content_encoding
        .is_some_and(|name| !name.is_empty() && !name.eq_ignore_ascii_case(b"identity"))
    {
        return refuse("Content-Encoding", "Send the body without compression.");
    }
    Ok(parts.find_map(|part| Some(part.strip_prefix("charset=")?.trim_matches('"').to_owned())))
}

/// The text of a body, without a byte-order mark. `charset` is the one that the request declares.
pub(crate) fn text<'a>(body: &'a [u8], charset: Option<&str>) -> Result<&'a str, BuiltinError> {
    let wide = match body {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => Some("UTF-32"),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, _, ..] | [_, 0, ..] => Some("UTF-16"),
        _ => None,
    };
    if let Some(encoding) = wide {
        return Err(invalid(format!("The body's encoding is {encoding}. Send JSON as UTF-8.")));
    }
    let marked = body.strip_prefix("\u{feff}".as_bytes());
    let body = marked.unwrap_or(body);
    let is_utf8 =
        |name: &&str| ["utf-8", "utf8"].iter().any(|utf8| name.eq_ignore_ascii_case(utf8));
    // ASCII reads the same whatever was declared.
    if let Some(name) =
        charset.filter(|name| !is_utf8(name) && marked.is_none() && !body.is_ascii())
    {
        let name = super::clip(name);
        return Err(invalid(format!(
            "The body's declared encoding is {name}. Send JSON as UTF-8."
        )));
    }
    str::from_utf8(body).map_err(|error| not_utf8(body, error))
}

fn not_utf8(body: &[u8], error: Utf8Error) -> BuiltinError {
    let (valid, rest) = body.split_at(error.valid_up_to());
    let line = 1 + valid.iter().filter(|byte| **byte == b'\n').count();
    invalid(format!(
        "The body's encoding is not UTF-8: the byte 0x{:02X} in line {line} suggests Latin-1 or \
         another legacy encoding. Send JSON as UTF-8.",
        rest.first().copied().unwrap_or_default(),
    ))
}
