//! What a response tells the middleware further out about the error in it.

use std::{
    fmt,
    panic::Location,
    sync::{Arc, Mutex, PoisonError},
};

use bytes::Bytes;
use http::{Extensions, HeaderName, HeaderValue, Response, StatusCode, header};

use crate::{
    envelope::headers::is_of_success,
    error::{Origin, Report, RequestId, Retry},
};

/// A response extension with the code of the error that the response holds. Middleware further out reads it
/// in place of the body, as for a metric or an access log.
///
/// The layer and a handler's error put it there. A replay of an idempotency key does not have it, and nor
/// does what [`Contract::response`](crate::Contract::response) makes where no layer is in force.
///
/// ```
/// use api_envelope::{Builtin, BuiltinError, ErrorCode};
/// use axum::response::IntoResponse;
///
/// let response = BuiltinError::new(Builtin::Forbidden).into_response();
/// assert_eq!(response.extensions().get().map(ErrorCode::as_str), Some("FORBIDDEN"));
/// ```
//
// It is also the layer's own mark, because a second extension would add a twentieth to the cost of an error.
#[derive(Clone)]
pub struct ErrorCode(pub(crate) Rendered);

impl ErrorCode {
    /// The code that the client gets.
    pub fn as_str(&self) -> &str {
        match &self.0 {
            Rendered::Answered(answered) => &answered.summary.code,
            Rendered::Unscoped(unclaimed) => &unclaimed.code,
        }
    }
}

impl fmt::Debug for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ErrorCode").field(&self.as_str()).finish()
    }
}

/// How far an error's response has come.
#[derive(Clone)]
pub(crate) enum Rendered {
    /// It is a finished envelope.
    Answered(Answered),
    /// It was rendered with no scope.
    Unscoped(Arc<Unclaimed>),
}

/// The extension of a success that was rendered with no scope. It has the JSON, if a style may wrap that.
#[derive(Clone, Debug)]
#[cfg_attr(not(any(feature = "actix", feature = "axum")), allow(dead_code))]
pub(crate) struct UnscopedSuccess(pub(crate) Option<Bytes>);

/// What a hook learns of an error.
#[derive(Clone, Debug)]
pub(crate) struct Summary {
    pub(crate) code: String,
    pub(crate) status: StatusCode,
    pub(crate) retry: Retry,
    pub(crate) cause: Option<String>,
    pub(crate) location: Option<&'static Location<'static>>,
    /// The pattern that an inner layer knew. A layer around the whole router knows none.
    pub(crate) inner_route: Option<Box<str>>,
}

impl Summary {
    /// It takes the cause out of the report, so log that first.
    #[inline]
    pub(crate) fn of(report: &mut Report, inner_route: Option<&str>) -> Self {
        Self {
            code: report.code().to_owned(),
            status: report.status(),
            retry: report.retry,
            cause: report.cause.take(),
            location: report.location(),
            inner_route: inner_route.map(Box::from),
        }
    }
}

/// An envelope as it was made, so that the layer can undo what a handler has laid over it.
#[derive(Clone)]
pub(crate) struct Answered {
    pub(crate) summary: Summary,
    pub(crate) wire_status: StatusCode,
    pub(crate) content_type: Option<HeaderValue>,
    /// Of the body.
    pub(crate) length: usize,
    /// Those of its headers that a success could have too.
    pub(crate) own_headers: Box<[(HeaderName, HeaderValue)]>,
}

impl Answered {
    /// `has_own_headers` is false if the response has only the headers that the crate sets.
    #[inline]
    pub(crate) fn new(summary: Summary, response: &Response<Bytes>, has_own_headers: bool) -> Self {
        let headers = response.headers();
        let own = || {
            let own = headers.iter().filter(|(name, _)| {
                is_of_success(name) || [header::LOCATION, header::CONTENT_LANGUAGE].contains(name)
            });
            own.map(|(name, value)| (name.clone(), value.clone())).collect()
        };
        Self {
            summary,
            wire_status: response.status(),
            content_type: headers.get(header::CONTENT_TYPE).cloned(),
            length: response.body().len(),
            own_headers: if has_own_headers { own() } else { Box::default() },
        }
    }

    /// That of a response which is a finished envelope.
    #[inline]
    pub(crate) fn of(extensions: &Extensions) -> Option<&Self> {
        match extensions.get()? {
            ErrorCode(Rendered::Answered(answered)) => Some(answered),
            ErrorCode(Rendered::Unscoped(_)) => None,
        }
    }
}

/// A report that is not logged yet, because a layer may still give it the request's real id. If
/// none does, it is logged under the id that it was sent with, when its response is dropped.
pub(crate) struct Unclaimed {
    code: String,
    report: Mutex<Option<Report>>,
    request_id: RequestId,
}

impl Unclaimed {
    pub(crate) fn new(report: &Report, request_id: RequestId) -> Self {
        Self {
            code: report.code().to_owned(),
            report: Mutex::new(Some(report.clone())),
            request_id,
        }
    }

    pub(crate) fn claim(&self) -> Option<Report> {
        self.report.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

impl Drop for Unclaimed {
    fn drop(&mut self) {
        if let Some(report) = self.claim() {
            report.log(&self.request_id, &Origin::NONE);
        }
    }
}
