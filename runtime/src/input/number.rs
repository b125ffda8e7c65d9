//! Whole numbers that are written with a fraction or an exponent, as Python writes `1200.0`.

/// The value of a decimal number, if it is exactly a whole one. No float is involved, so no digit is
/// rounded away.
#[inline]
pub(crate) fn whole(text: &str) -> Option<i128> {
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

/// Valid JSON with each such number of up to 64 bits in plain digits. `None` if it has none.
#[inline]
#[cfg(any(feature = "actix", feature = "axum", feature = "mcp"))]
pub(super) fn with_plain_integers(json: &str) -> Option<String> {
    let (mut plain, mut copied) = (String::new(), 0);
    for token in
        crate::json::tokens(json).filter(|token| json[token.clone()].contains(['.', 'e', 'E']))
    {
        let fits = |number: &i128| (i64::MIN.into()..=u64::MAX.into()).contains(number);
        if let Some(number) = whole(&json[token.clone()]).filter(fits) {
            plain.extend([&json[copied..token.start], &number.to_string()]);
            copied = token.end;
        }
    }
    (copied > 0).then(|| plain + &json[copied..])
}
