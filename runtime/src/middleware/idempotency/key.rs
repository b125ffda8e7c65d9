//! Reads the header `Idempotency-Key`.

use http::HeaderMap;

use crate::{
    error::{Builtin, BuiltinError},
    input::idempotency_key::HEADER,
};

/// The key. It is bare, or a string item of RFC 9651, whose parameters are no part of the key.
pub(super) fn read(headers: &HeaderMap) -> Result<Option<String>, BuiltinError> {
    let invalid = |why: &str| {
        BuiltinError::new(Builtin::InvalidInput)
            .because(format!("`{HEADER}` {why}."))
            .with_param(HEADER)
    };
    let mut found: Option<String> = None;
    for value in headers.get_all(HEADER) {
        let text =
            str::from_utf8(value.as_bytes()).map_err(|_| invalid("is not UTF-8"))?.trim_ascii();
        let key = match text.strip_prefix('"').map(unquote) {
            None => text.to_owned(),
            Some(None) => return Err(invalid("has an unclosed quote or a bad escape")),
            Some(Some((key, rest))) => skip_parameters(rest)
                .map(|()| key)
                .ok_or_else(|| invalid("has text after its closing quote that is no parameter"))?,
        };
        if found.replace(key.clone()).is_some_and(|earlier| earlier != key) {
            return Err(invalid("is given more than once, with different values"));
        }
    }
    Ok(found)
}

/// Reads what follows an opening quote. Gives the string, and what follows the closing quote.
fn unquote(quoted: &str) -> Option<(String, &str)> {
    let (mut text, mut chars) = (String::new(), quoted.chars());
    loop {
        match chars.next()? {
            '"' => return Some((text, chars.as_str())),
            '\\' => text.push(chars.next().filter(|escaped| matches!(escaped, '"' | '\\'))?),
            other => text.push(other),
        }
    }
}

/// `None` unless all of `rest` is parameters. Their values are not used, so only their ends are sought.
fn skip_parameters(mut rest: &str) -> Option<()> {
    while !rest.is_empty() {
        let name = rest.strip_prefix(';')?.trim_start_matches(' ');
        rest =
            name.strip_prefix(|first: char| matches!(first, 'a'..='z' | '*'))?.trim_start_matches(
                |next: char| matches!(next, 'a'..='z' | '0'..='9' | '_' | '-' | '.' | '*'),
            );
        let Some(value) = rest.strip_prefix('=') else { continue };
        let is_bare = |next: char| next.is_ascii_graphic() && !matches!(next, ';' | ',' | '"');
        rest = match (value.strip_prefix('"'), value.strip_prefix("%\"")) {
            (Some(string), _) => unquote(string)?.1,
            (_, Some(display_string)) => display_string.split_once('"')?.1,
            _ => value.strip_prefix(is_bare)?.trim_start_matches(is_bare),
        };
    }
    Some(())
}
