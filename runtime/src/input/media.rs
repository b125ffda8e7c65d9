//! The headers that say what a body is.

use crate::error::{Builtin, BuiltinError};

/// Accepts `application/json` and any `application/…+json`. Returns the declared charset.
pub(crate) fn expect_json(
    content_type: Option<&[u8]>,
    content_encoding: Option<&[u8]>,
) -> Result<Option<String>, BuiltinError> {
    let refuse = |header: &'static str, message: &'static str| {
        Err(BuiltinError::new(Builtin::UnsupportedMediaType)
            .with_message(message)
            .with_param(header))
    };
    let content_type =
        String::from_utf8_lossy(content_type.unwrap_or_default()).to_ascii_lowercase();
    let mut parts = content_type.split(';').map(str::trim);
    let subtype = parts.next().and_then(|essence| essence.strip_prefix("application/"));
    if !subtype.is_some_and(|subtype| subtype == "json" || subtype.ends_with("+json")) {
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
