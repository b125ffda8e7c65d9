//! Reads a `link` header.

use http::{HeaderMap, header::LINK};

/// The target of the RFC 8288 link whose `rel` has this relation.
pub(super) fn link(headers: &HeaderMap, relation: &str) -> Option<String> {
    headers.get_all(LINK).iter().find_map(|value| {
        let all = String::from_utf8_lossy(value.as_bytes());
        let mut rest: &str = &all;
        loop {
            let (target, after) = rest.split_once('<')?.1.split_once('>')?;
            let params = outside_quotes(after, ',').next().unwrap_or_default();
            let rel = outside_quotes(params, ';')
                .filter_map(|param| param.split_once('='))
                .find(|(name, _)| name.trim().eq_ignore_ascii_case("rel"));
            if rel.is_some_and(|(_, kinds)| {
                kinds.trim().trim_matches('"').split(' ').any(|kind| {
                    kind.eq_ignore_ascii_case(relation)
                        || relation == "prev" && kind.eq_ignore_ascii_case("previous")
                })
            }) {
                return Some(target.to_owned());
            }
            rest = &after[params.len()..];
        }
    })
}

fn outside_quotes(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    text.split(move |letter: char| {
        is_quoted ^= letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        letter == separator && !is_quoted
    })
}
