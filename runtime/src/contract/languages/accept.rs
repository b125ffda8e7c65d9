//! Chooses a language by `Accept-Language`, as RFC 9110 and RFC 4647 have it.

use std::cmp::Reverse;

/// Of all lines of the header together. A browser sends fewer than a hundred.
const MAX_HEADER_BYTES: usize = 1024;

/// One element of the header, such as `de-AT;q=0.8`.
struct Wish<'a> {
    range: &'a str,
    /// In thousandths. 0 refuses the language.
    weight: u16,
}

/// How a range reaches a language. For one range, a greater variant is the better answer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    /// `de-AT` falls back to `de`, which has this many bytes.
    Fallback(usize),
    /// `de` takes in `de-AT`.
    Prefix,
    Exact,
}

/// The index of the best language for these lines of the header. It is 0, the default, if none is wanted or
/// if the header is malformed or too long.
pub(super) fn choose(languages: &[String], lines: &mut dyn Iterator<Item = &[u8]>) -> usize {
    let Some(wishes) = parse(lines) else { return 0 };
    let ranked = languages.iter().enumerate();
    let ranked = ranked.filter_map(|(at, language)| Some((rank(language, &wishes)?, Reverse(at))));
    ranked.max().map_or(0, |(_, Reverse(at))| at)
}

/// `None` if the client does not want the language. A greater weight wins, and then the earlier wish.
fn rank(language: &str, wishes: &[Wish<'_>]) -> Option<(u16, Reverse<usize>, Reach)> {
    let (mut own, mut fallback, mut any) = (None, None, None);
    for (at, &Wish { range, weight }) in wishes.iter().enumerate() {
        let rank = |reach: Reach| (weight, Reverse(at), reach);
        if range == "*" {
            any = any.max(Some((weight, Reverse(usize::MAX), Reach::Prefix)));
        } else if begins_with(language, range) {
            // Of the ranges that take the language in, the most specific one gives its weight.
            let reach = if range.len() == language.len() { Reach::Exact } else { Reach::Prefix };
            own = own.max(Some((range.len(), rank(reach))));
        } else if weight > 0 && begins_with(range, language) {
            fallback = fallback.max(Some(rank(Reach::Fallback(language.len()))));
        }
    }
    match own {
        Some((_, (0, ..))) => None,
        Some((_, own)) => fallback.max(Some(own)),
        None => fallback.max(any.filter(|(weight, ..)| *weight > 0)),
    }
}

/// Whether a tag is this other one, or has further subtags after it.
fn begins_with(tag: &str, start: &str) -> bool {
    tag.split_at_checked(start.len()).is_some_and(|(first, rest)| {
        first.eq_ignore_ascii_case(start) && (rest.is_empty() || rest.starts_with('-'))
    })
}

fn parse<'a>(lines: &mut dyn Iterator<Item = &'a [u8]>) -> Option<Vec<Wish<'a>>> {
    let (mut wishes, mut room): (Vec<Wish<'a>>, usize) = (Vec::new(), MAX_HEADER_BYTES);
    for line in lines {
        room = room.checked_sub(line.len())?;
        let elements = str::from_utf8(line).ok()?.split(',').map(str::trim_ascii);
        for element in elements.filter(|element| !element.is_empty()) {
            let (range, weight) = element.split_once(';').unwrap_or((element, "q=1"));
            let range = Some(range.trim_ascii()).filter(|range| *range == "*" || is_tag(range))?;
            wishes.push(Wish { range, weight: parse_weight(weight.trim_ascii())? });
        }
    }
    Some(wishes)
}

/// `q=` and a number from 0 to 1 with up to three decimals.
fn parse_weight(text: &str) -> Option<u16> {
    let (whole, decimals) = match text.as_bytes() {
        [b'q' | b'Q', b'=', whole] => (whole, &[][..]),
        [b'q' | b'Q', b'=', whole, b'.', decimals @ ..] if decimals.len() <= 3 => (whole, decimals),
        _ => return None,
    };
    let mut weight: u16 = 0;
    for digit in [whole].into_iter().chain(decimals).chain(b"000").take(4) {
        weight = weight * 10 + u16::from(digit.is_ascii_digit().then(|| digit - b'0')?);
    }
    Some(weight).filter(|weight| *weight <= 1000)
}

/// Whether this is subtags of 1 to 8 letters or digits with `-` between them, of which the first has only letters.
pub(super) fn is_tag(text: &str) -> bool {
    text.split('-').enumerate().all(|(at, subtag)| {
        let is_allowed = |byte: u8| byte.is_ascii_alphabetic() || at > 0 && byte.is_ascii_digit();
        matches!(subtag.len(), 1..=8) && subtag.bytes().all(is_allowed)
    })
}
