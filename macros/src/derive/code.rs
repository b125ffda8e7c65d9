//! Codes, and how they are made from names.

use super::constant::{self, Given};
use crate::{
    args::{Arg, Reading},
    mistakes::{listed, nearest},
};

pub(super) const RULE: &str = "a code is 1 to 64 of `A-Z a-z 0-9 _ . : -`";

fn is_allowed(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || matches!(letter, '_' | '.' | ':' | '-')
}

pub(super) fn is_valid(code: &str) -> bool {
    (1..=64).contains(&code.len()) && code.chars().all(is_allowed)
}

/// The value of `code`.
pub(super) fn parse(arg: &Arg) -> Reading<Given<String>> {
    if let Some(path) = constant::path(arg) {
        return Ok(Given { value: None, path: Some(path) });
    }
    if let Ok(status @ 400..=599) = arg.number::<u16>("") {
        return arg.refuse(format_args!(
            "`code` is the text that clients switch on; for the HTTP status write `status = {status}`"
        ));
    }
    let code = arg.string()?.value();
    if is_valid(&code) {
        return Ok(Given::known(code));
    }
    if code.contains('{') {
        return arg
            .refuse("a code is fixed text; write one without braces, and mark the field `detail`");
    }
    let mended = code.trim().replace(' ', "_");
    let example = if is_valid(&mended) { &mended } else { "APP_NOT_FOUND" };
    arg.refuse(format_args!("{RULE}; write one such as \"{example}\""))
}

/// The value of `prefix`.
pub(super) fn prefix(arg: &Arg) -> Reading<String> {
    let prefix = arg.string()?.value();
    if prefix.len() < 64 && prefix.chars().all(is_allowed) {
        Ok(prefix)
    } else {
        arg.refuse(format_args!("{RULE}; write a prefix such as \"BILLING_\""))
    }
}

/// A value of `rename_all`.
#[derive(Clone, Copy)]
pub(super) struct Case {
    separator: &'static str,
    letters: Letters,
}

#[derive(Clone, Copy)]
enum Letters {
    Lower,
    Upper,
    Pascal,
    Camel,
}

const CASES: [(&str, &str, Letters); 8] = [
    ("SCREAMING_SNAKE_CASE", "_", Letters::Upper),
    ("snake_case", "_", Letters::Lower),
    ("kebab-case", "-", Letters::Lower),
    ("SCREAMING-KEBAB-CASE", "-", Letters::Upper),
    ("camelCase", "", Letters::Camel),
    ("PascalCase", "", Letters::Pascal),
    ("lowercase", "", Letters::Lower),
    ("UPPERCASE", "", Letters::Upper),
];

/// `TopRated` as `top_rated`.
pub(crate) fn snake_case(name: &str) -> String {
    Case { separator: "_", letters: Letters::Lower }.apply(name)
}

impl Default for Case {
    fn default() -> Self {
        Self { separator: "_", letters: Letters::Upper }
    }
}

impl Case {
    pub(super) fn parse(arg: &Arg) -> Reading<Self> {
        let word = arg.string()?.value();
        let names = CASES.map(|(name, ..)| name);
        match (CASES.iter().find(|(name, ..)| *name == word), nearest(&word, names)) {
            (Some(&(_, separator, letters)), _) => Ok(Self { separator, letters }),
            (None, Some(near)) => {
                arg.refuse(format_args!("unknown case; did you mean \"{near}\"?"))
            }
            (None, None) => {
                arg.refuse(format_args!("unknown case; write one of {}", listed(names)))
            }
        }
    }

    pub(super) fn apply(self, name: &str) -> String {
        let mut code = String::with_capacity(name.len() + 4);
        let bytes = name.as_bytes();
        for (at, letter) in name.char_indices().filter(|(_, letter)| *letter != '_') {
            // `HTTPError` breaks before the `E`, and `Http2Error` before the `E` too.
            let before = bytes[at.saturating_sub(1)];
            let ends_acronym = bytes.get(at + 1).is_some_and(u8::is_ascii_lowercase);
            let begins_word = !code.is_empty()
                && (before == b'_'
                    || letter.is_ascii_uppercase()
                        && (!before.is_ascii_uppercase() || ends_acronym));
            let upper = match self.letters {
                Letters::Lower => false,
                Letters::Upper => true,
                Letters::Pascal => begins_word || code.is_empty(),
                Letters::Camel => begins_word,
            };
            if begins_word {
                code.push_str(self.separator);
            }
            code.push(if upper {
                letter.to_ascii_uppercase()
            } else {
                letter.to_ascii_lowercase()
            });
        }
        code
    }
}
