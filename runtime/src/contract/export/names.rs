//! Makes names in other languages from codes, details and the values of enums.

use std::collections::{BTreeMap, BTreeSet};

use twox_hash::XxHash3_64;

/// Those of Rust's keywords, in any edition, that can be written with `r#`.
const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return static struct \
    trait true try type typeof unsafe unsized use virtual where while yield";

/// The words of a text: its runs of ASCII letters and digits.
#[inline]
fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}

/// `APP_NOT_FOUND` as `AppNotFound`.
#[inline]
pub(super) fn pascal(text: &str) -> String {
    let is_upper = text == text.to_ascii_uppercase();
    let word = |word: &str| {
        word[..1].to_ascii_uppercase()
            + &if is_upper { word[1..].to_ascii_lowercase() } else { word[1..].to_owned() }
    };
    words(text).map(word).collect()
}

/// `usedSeats` as `used_seats`.
#[inline]
fn snake(text: &str) -> String {
    let mut name = String::new();
    for word in words(text) {
        let mut follows_lower = !name.is_empty();
        for (at, letter) in word.char_indices() {
            if follows_lower && (at == 0 || letter.is_ascii_uppercase()) {
                name.push('_');
            }
            name.push(letter.to_ascii_lowercase());
            follows_lower = !letter.is_ascii_uppercase();
        }
    }
    name
}

/// The name of a Rust variant for each text. None is `Other`. `noun` completes what would be no name alone.
#[inline]
pub(super) fn variants(texts: &[&str], noun: &str) -> Vec<String> {
    distinct(texts, &|text, attempt| {
        let name = match pascal(text) {
            name if name == "Other" || name == "Self" => name + noun,
            name if name.starts_with(char::is_alphabetic) => name,
            name => format!("{noun}{name}"),
        };
        match attempt {
            0 => name,
            1 if text == text.to_ascii_uppercase() => name + "Upper",
            1 if text == text.to_ascii_lowercase() => name + "Lower",
            1 => name + "Mixed",
            _ => format!("{name}X{:08x}", checksum(text, attempt)),
        }
    })
}

/// The name of a Rust field for each text. None is `others`.
#[inline]
pub(super) fn fields(texts: &[&str]) -> Vec<String> {
    let names = distinct(texts, &|text, attempt| {
        let name = match snake(text) {
            name if ["crate", "others", "self", "super"].contains(&&*name) => name + "_",
            name if name.starts_with(char::is_alphabetic) => name,
            name => format!("field_{name}").trim_end_matches('_').to_owned(),
        };
        match attempt == 0 || attempt == 1 && name == text {
            true => name,
            false => {
                format!("{}_x{:08x}", name.trim_end_matches('_'), checksum(text, attempt.max(2)))
            }
        }
    });
    let is_keyword = |name: &str| KEYWORDS.split(' ').any(|keyword| keyword == name);
    names
        .into_iter()
        .map(|name| if is_keyword(&name) { format!("r#{name}") } else { name })
        .collect()
}

#[inline]
fn checksum(text: &str, seed: u64) -> u32 {
    XxHash3_64::oneshot_with_seed(seed, text.as_bytes()) as u32
}

/// A name for each of these different texts, from the first attempt at which no other text has it too.
///
/// Where two texts would have one name, neither gets it. So a text that is added later can rename an old one,
/// which the compiler then points out, but it can never take its name.
#[inline]
fn distinct(texts: &[&str], name_of: &dyn Fn(&str, u64) -> String) -> Vec<String> {
    let mut names: Vec<String> = vec![String::new(); texts.len()];
    let (mut due, mut taken) = (Vec::from_iter(0..texts.len()), BTreeSet::<String>::new());
    for attempt in 0.. {
        let mut claims: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        due.drain(..)
            .for_each(|at| claims.entry(name_of(texts[at], attempt)).or_default().push(at));
        for (name, claimants) in claims {
            match claimants[..] {
                [only] if taken.insert(name.clone()) => names[only] = name,
                _ => due.extend(claimants),
            }
        }
        if due.is_empty() {
            break;
        }
    }
    names
}
