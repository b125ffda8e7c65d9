//! The headers of an error response.

use std::{sync::LazyLock, time::Duration};

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};

use super::{Envelope, Style};
use crate::error::{RequestId, Retry};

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

/// What `RateLimit::headers` sends.
pub(crate) const RATE_LIMIT: [HeaderName; 5] = [
    HeaderName::from_static("ratelimit-policy"),
    HeaderName::from_static("ratelimit"),
    HeaderName::from_static("x-ratelimit-limit"),
    HeaderName::from_static("x-ratelimit-remaining"),
    HeaderName::from_static("x-ratelimit-reset"),
];

/// Whether a header holds directives for caches: the standard one, or one that only a CDN reads.
#[inline]
pub(crate) fn is_cache_control(name: &HeaderName) -> bool {
    name.as_str().ends_with("cache-control") || name == "surrogate-control"
}

/// Whether a header describes what was asked for, or lets a cache keep that.
#[inline]
pub(crate) fn is_of_success(name: &HeaderName) -> bool {
    is_cache_control(name)
        || matches!(
            name.as_str(),
            "content-digest"
                | "content-disposition"
                | "content-location"
                | "content-md5"
                | "content-range"
                | "digest"
                | "etag"
                | "expires"
                | "last-modified"
                | "repr-digest"
                | "x-accel-expires"
        )
}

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

/// What a contract says of its headers.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// It goes on a 401 that has none of its own.
    pub(crate) challenge: HeaderValue,
    /// In place of `x-request-id`.
    pub(crate) request_id: Option<HeaderName>,
    /// By their names in [`ADDED`], sorted.
    pub(crate) omitted: Vec<HeaderName>,
}

impl Settings {
    pub(crate) const STOCK: Self = Self {
        challenge: HeaderValue::from_static("Bearer"),
        request_id: None,
        omitted: Vec::new(),
    };

    #[inline]
    pub(crate) fn is_stock(&self) -> bool {
        self.request_id.is_none() && self.omitted.is_empty()
    }

    /// The header that has the id, whether or not it is sent.
    #[inline]
    pub(crate) fn id_header(&self) -> &HeaderName {
        static STOCK: HeaderName = REQUEST_ID;
        self.request_id.as_ref().unwrap_or(&STOCK)
    }

    /// The name under which a header is sent, if it is.
    #[inline]
    pub(crate) fn sent(&self, name: HeaderName) -> Option<HeaderName> {
        if self.is_stock() {
            return Some(name);
        }
        (!self.omitted.contains(&name))
            .then(|| if name == REQUEST_ID { self.id_header().clone() } else { name })
    }

    /// Sets one of the crate's headers, unless it is omitted.
    #[inline]
    pub(crate) fn set(&self, name: HeaderName, value: HeaderValue, headers: &mut HeaderMap) {
        // Fails only once the map is full, at tens of thousands of names.
        let _ = self.sent(name).map(|name| headers.try_insert(name, value));
    }
}

/// What the headers of an error begin as.
#[inline]
pub(super) fn common(envelope: &Envelope<'_>, settings: &Settings) -> HeaderMap {
    if !settings.is_stock() {
        return HeaderMap::new();
    }
    COMMON[usize::from(envelope.report.retry == Retry::Transient)].clone()
}

/// Makes the [`common`] headers this error's.
#[inline]
pub(super) fn complete(envelope: &Envelope<'_>, settings: &Settings, headers: &mut HeaderMap) {
    let (report, status) = (envelope.report, envelope.status());
    let should_retry = report.retry == Retry::Transient;
    let id = envelope.request_id.header_value().clone();
    if settings.is_stock() {
        if let Some(place) = headers.values_mut().find(|value| value.is_empty()) {
            *place = id;
        }
    } else {
        headers.insert(header::CONTENT_TYPE, const { HeaderValue::from_static(JSON) });
        settings.set(REQUEST_ID, id, headers);
        settings.set(
            SHOULD_RETRY,
            HeaderValue::from_static(if should_retry { "true" } else { "false" }),
            headers,
        );
    }

    if let Some(content_type) = envelope.style.own_content_type() {
        headers.insert(header::CONTENT_TYPE, content_type);
    }
    if let Style::Custom(style) = envelope.style {
        let mut common = std::mem::take(headers);
        style.write_headers(envelope, headers);
        if headers.contains_key(header::CONTENT_TYPE) {
            common.remove(header::CONTENT_TYPE);
        }
        headers.extend(common);
    } else if envelope.style.code_in_header()
        && let Ok(code) = HeaderValue::from_str(report.code())
    {
        settings.set(ERROR_CODE, code, headers);
    }
    if Retry::implied(status, should_retry) != report.retry {
        settings.set(RETRY_CLASS, HeaderValue::from_static(report.retry.as_str()), headers);
    }
    if let Some(wait) = report.retry_after {
        settings.set(header::RETRY_AFTER, whole_seconds(wait).into(), headers);
    }
    for (name, value) in report.headers.iter().filter(|(name, _)| name != settings.id_header()) {
        let _ = headers.try_append(name, value.clone());
    }
    if status == StatusCode::UNAUTHORIZED && !headers.contains_key(header::WWW_AUTHENTICATE) {
        settings.set(header::WWW_AUTHENTICATE, settings.challenge.clone(), headers);
    }
}

/// `renamed` is the contract's name for the header, if it has one.
#[inline(always)]
pub(crate) fn insert_id(renamed: Option<&HeaderName>, id: &RequestId, headers: &mut HeaderMap) {
    let id = id.header_value().clone();
    // It fails only once the map is full, at tens of thousands of names.
    let _ = match renamed {
        Some(name) => headers.try_insert(name, id),
        None => headers.try_insert(REQUEST_ID, id),
    };
}

/// Rounded up, so that a client that waits this long has waited enough.
pub(crate) fn whole_seconds(wait: Duration) -> u64 {
    wait.as_secs().saturating_add(u64::from(wait.subsec_nanos() > 0))
}
