//! Whole numbers that are written with a fraction or an exponent, as Python writes `1200.0`.

use serde::de::{Error, Visitor};

/// The value of a decimal number, if it is exactly a whole one. No float is involved, so no digit is
/// rounded away.
#[inline]
pub(crate) fn whole(text: &str) -> Option<i128> {
    if let Some(number) = text.strip_suffix(".0").filter(|_| !text.starts_with('+')) {
        return number.parse().ok();
    }
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = mantissa.strip_prefix('-').unwrap_or(mantissa);
    let (before, after) = unsigned.split_once('.').unwrap_or((unsigned, "0"));
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if !is_digits(before) || !is_digits(after) {
        return None;
    }
    let all = [before, after].concat();
    let digits = all.trim_end_matches('0');
    let zeros =
        i64::from(exponent.parse::<i32>().ok()?) + before.len() as i64 - digits.len() as i64;
    if digits.is_empty() {
        return Some(0);
    }
    let size =
        digits.parse::<i128>().ok()?.checked_mul(10_i128.checked_pow(zeros.try_into().ok()?)?)?;
    Some(if unsigned.len() < mantissa.len() { -size } else { size })
}

/// The value of a JSON number that is whole, fits in 64 bits, and is written as a float.
#[inline]
#[cfg(any(feature = "actix", feature = "axum", feature = "mcp"))]
pub(super) fn whole_float(token: &str) -> Option<i128> {
    let is_float = token.starts_with(|first: char| first == '-' || first.is_ascii_digit())
        && token.bytes().any(|byte| matches!(byte, b'.' | b'e' | b'E'));
    is_float
        .then(|| whole(token))?
        .filter(|number| (i64::MIN.into()..=u64::MAX.into()).contains(number))
}

/// Gives a visitor an integer in the narrowest of the types that deserializers use.
pub(super) fn visit<'de, V: Visitor<'de>, E: Error>(
    number: i128,
    visitor: V,
) -> Result<V::Value, E> {
    match (u64::try_from(number), i64::try_from(number)) {
        (Ok(number), _) => visitor.visit_u64(number),
        (_, Ok(number)) => visitor.visit_i64(number),
        _ => visitor.visit_i128(number),
    }
}
