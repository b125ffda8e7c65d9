//! The headers that say whether and when to retry.

use std::time::{Duration, SystemTime};

use http::{HeaderMap, StatusCode};

use crate::error::Retry;

pub(super) fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    Some(headers.get(name)?.to_str().ok()?.trim()).filter(|value| !value.is_empty())
}

pub(super) fn class(status: StatusCode, headers: &HeaderMap) -> Retry {
    let lower = |name: &str| header(headers, name).map(str::to_ascii_lowercase);
    let named = lower("x-retry-class").and_then(|name| Retry::from_name(&name));
    let implied =
        lower("x-should-retry").and_then(|flag| Some(Retry::implied(status, flag.parse().ok()?)));
    // 520 to 524 are Cloudflare's for an origin that did not answer, and 529 is "overloaded".
    let is_passing = matches!(status.as_u16(), 520..=524 | 529)
        || retry_after(headers).is_some() && crate::error::status::is_error(status);
    named.or(implied).unwrap_or(if is_passing {
        Retry::Transient
    } else {
        Retry::for_status(status)
    })
}

/// Seconds, or a date in any of HTTP's three forms.
pub(super) fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = header(headers, "retry-after")?;
    if text.starts_with(|first: char| first.is_ascii_digit()) {
        return Some(Duration::try_from_secs_f64(text.parse().ok()?).unwrap_or(Duration::MAX));
    }
    // Measured on the server's clock if it tells, because this one can differ.
    let now = header(headers, "date").and_then(|date| httpdate::parse_http_date(date).ok());
    let until = httpdate::parse_http_date(text).ok()?;
    Some(until.duration_since(now.unwrap_or_else(SystemTime::now)).unwrap_or_default())
}
