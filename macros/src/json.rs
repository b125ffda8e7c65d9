//! Rust's literals as JSON text.

use proc_macro2::TokenTree;
use syn::Lit;

use crate::args::is_punct;

/// `text` as a JSON string, escaped as serde_json does.
pub(crate) fn quoted(text: &str) -> String {
    let escaped = |letter: char| match letter {
        '"' | '\\' | '\n' | '\r' | '\t' => letter.escape_default().to_string(),
        '\u{8}' => "\\b".to_owned(),
        '\u{c}' => "\\f".to_owned(),
        '\0'..' ' => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

/// A string, a number or a boolean.
pub(crate) fn literal(tokens: &[TokenTree]) -> Option<String> {
    match tokens {
        [TokenTree::Ident(word)] if word == "true" || word == "false" => Some(word.to_string()),
        [minus, number @ TokenTree::Literal(_)] if is_punct(minus, '-') => {
            let size = literal(std::slice::from_ref(number))?;
            size.starts_with(|first: char| first.is_ascii_digit()).then(|| format!("-{size}"))
        }
        [TokenTree::Literal(token)] => match Lit::new(token.clone()) {
            Lit::Str(text) => Some(quoted(&text.value())),
            Lit::Int(number) => number.base10_parse::<i128>().ok().map(|number| number.to_string()),
            Lit::Float(number) => number
                .base10_parse::<f64>()
                .ok()
                .filter(|it| it.is_finite())
                .map(|it| format!("{it:?}")),
            _ => None,
        },
        _ => None,
    }
}
