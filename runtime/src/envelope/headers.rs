//! The headers of an error response.

use std::{sync::LazyLock, time::Duration};

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};

use super::{Envelope, Style};
use crate::error::Retry;

pub(crate) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
pub(crate) const SHOULD_RETRY: HeaderName = HeaderName::from_static("x-should-retry");
pub(crate) const RETRY_CLASS: HeaderName = HeaderName::from_static("x-retry-class");
pub(crate) const ERROR_CODE: HeaderName = HeaderName::from_static("x-error-code");

pub(crate) const REPLAYED: HeaderName = HeaderName::from_static("idempotent-replayed");

/// Every header that the crate or a router adds to a response, but for those that describe its body.
pub(crate) const ADDED: [HeaderName; 9] = [
    REQUEST_ID,
    SHOULD_RETRY,
    RETRY_CLASS,
    ERROR_CODE,
    REPLAYED,
    header::RETRY_AFTER,
    header::WWW_AUTHENTICATE,
    header::LINK,
    header::ALLOW,
];

pub(crate) const JSON: &str = "application/json";

/// The headers that every error has, for `x-should-retry` false and true. Copying a map is cheaper
/// than hashing its names again. The one empty value is the place of the request id.
static COMMON: LazyLock<[HeaderMap; 2]> = LazyLock::new(|| {
    ["false", "true"].map(|should_retry| {
        let headers =
            [(header::CONTENT_TYPE, JSON), (REQUEST_ID, ""), (SHOULD_RETRY, should_retry)];
        headers.into_iter().map(|(name, value)| (name, HeaderValue::from_static(value))).collect()
    })
});

#[inline]
pub(super) fn write(envelope: &Envelope<'_>, challenge: &HeaderValue, headers: &mut HeaderMap) {
    let (report, status) = (envelope.report, envelope.status());
    let should_retry = report.retry == Retry::Transient;
    *headers = COMMON[usize::from(should_retry)].clone();
    if let Some(place) = headers.values_mut().find(|value| value.is_empty()) {
        *place = envelope.request_id.header_value().clone();
    }

    if matches!(envelope.style, Style::Problem | Style::Custom(_)) {
        headers.insert(header::CONTENT_TYPE, envelope.style.content_type());
    }
    if let Style::Custom(style) = envelope.style {
        let common = std::mem::take(headers);
        style.write_headers(envelope, headers);
        headers.extend(common);
    } else if envelope.style.layout().code_in_header()
        && let Ok(code) = HeaderValue::from_str(report.code())
    {
        headers.insert(ERROR_CODE, code);
    }
    if Retry::implied(status, should_retry) != report.retry {
        headers.insert(RETRY_CLASS, HeaderValue::from_static(report.retry.as_str()));
    }
    if let Some(wait) = report.retry_after {
        headers.insert(header::RETRY_AFTER, whole_seconds(wait).into());
    }
    for (name, value) in &report.headers {
        // Fails only once the map is full, at tens of thousands of names.
        let _ = headers.try_append(name, value.clone());
    }
    if status == StatusCode::UNAUTHORIZED && !headers.contains_key(header::WWW_AUTHENTICATE) {
        let _ = headers.try_insert(header::WWW_AUTHENTICATE, challenge.clone());
    }
}

/// Rounded up, so that a client that waits this long has waited enough.
pub(crate) fn whole_seconds(wait: Duration) -> u64 {
    wait.as_secs().saturating_add(u64::from(wait.subsec_nanos() > 0))
}
