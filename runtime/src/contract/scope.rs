//! The contract and request id that are in force while a handler runs.
//!
//! A framework turns an error into a response with no access to the request. The layer therefore
//! puts a [`Scope`] in a thread-local for the length of each poll. A response built with none in
//! force, as in a spawned task, carries a [`Rendered`] extension, from which the layer can build it again.

use std::{
    cell::RefCell,
    fmt::{Display, Write},
    sync::{
        Arc, LazyLock, Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Response, StatusCode, header};

use super::{Contract, order::Warned};
use crate::{
    envelope::headers::{Settings, is_of_success},
    error::{ApiError, BuiltinError, Facts, Origin, Report, RequestId, Retry},
    page::Alarm,
};

thread_local! {
    static CURRENT: RefCell<Option<Scope>> = const { RefCell::new(None) };
}

/// Answers where there is no layer.
pub(crate) static UNSCOPED: LazyLock<Contract> = LazyLock::new(Contract::default);

/// One request under one layer. It is in the request's extensions too.
#[derive(Clone, Debug)]
pub(crate) struct Scope(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    contract: Contract,
    request_id: RequestId,
    /// The scope of the enclosing layer.
    outer: Option<Scope>,
    origin: Origin,
    /// Only a request for a page has one.
    alarm: OnceLock<Alarm>,
    /// Whether the request was refused before its handler ran.
    is_refused: AtomicBool,
    /// Whether other code answered 405, as a router does.
    has_bare_405: AtomicBool,
    /// The text of the last error of an extractor. A handler that takes an `Option` of it still runs.
    rejection: OnceLock<Mutex<String>>,
}

impl Scope {
    #[inline]
    pub(crate) fn new(
        contract: Contract,
        request_id: RequestId,
        outer: Option<Self>,
        origin: Origin,
    ) -> Self {
        Self(Arc::new(Inner {
            contract,
            request_id,
            outer,
            origin,
            alarm: OnceLock::new(),
            is_refused: false.into(),
            has_bare_405: false.into(),
            rejection: OnceLock::new(),
        }))
    }

    #[inline]
    pub(crate) fn origin(&self) -> &Origin {
        &self.0.origin
    }

    #[inline]
    pub(crate) fn is_outermost(&self) -> bool {
        self.0.outer.is_none()
    }

    #[inline]
    pub(crate) fn headers(&self) -> &Settings {
        &self.contract().0.headers
    }

    #[inline]
    pub(crate) fn warned(&self) -> &Warned {
        &self.contract().0.warned
    }

    pub(crate) fn alarm(&self) -> Alarm {
        self.0.alarm.get_or_init(Alarm::default).clone()
    }

    #[inline]
    pub(crate) fn has_alarm(&self) -> bool {
        self.0.alarm.get().is_some_and(Alarm::is_raised)
    }

    /// The error that must answer in place of what the handler gave. It is given once.
    #[inline]
    pub(crate) fn take_alarm(&self) -> Option<BuiltinError> {
        self.0.alarm.get()?.take()
    }

    pub(crate) fn note_refusal(&self) {
        self.0.is_refused.store(true, Relaxed);
        self.0.outer.iter().for_each(Self::note_refusal);
    }

    #[inline]
    pub(crate) fn was_refused(&self) -> bool {
        self.0.is_refused.load(Relaxed)
    }

    pub(crate) fn note_bare_405(&self) {
        self.0.has_bare_405.store(true, Relaxed);
        self.0.outer.iter().for_each(Self::note_bare_405);
    }

    #[cfg(feature = "idempotency")]
    pub(crate) fn had_bare_405(&self) -> bool {
        self.0.has_bare_405.load(Relaxed)
    }

    /// The innermost keys. A nested layer that only changes the style must not unseal cursors.
    #[cfg(feature = "seal")]
    pub(crate) fn cursor_keys(&self) -> Option<Arc<crate::page::CursorKeys>> {
        self.contract().0.cursor_keys.clone().or_else(|| self.0.outer.as_ref()?.cursor_keys())
    }

    #[inline]
    pub(crate) fn current() -> Option<Self> {
        CURRENT.try_with(|current| current.borrow().clone()).ok().flatten()
    }

    #[inline]
    pub(crate) fn contract(&self) -> &Contract {
        &self.0.contract
    }

    #[inline]
    pub(crate) fn request_id(&self) -> &RequestId {
        &self.0.request_id
    }

    /// Runs `work` with this scope in force.
    #[inline]
    pub(crate) fn enter<R>(&self, work: impl FnOnce() -> R) -> R {
        struct Restore(Option<Scope>);
        impl Drop for Restore {
            #[inline]
            fn drop(&mut self) {
                let _ = CURRENT.try_with(|current| current.replace(self.0.take()));
            }
        }
        let _restore = Restore(CURRENT.replace(Some(self.clone())));
        work()
    }

    pub(crate) fn respond<E: ApiError + ?Sized>(&self, error: &E) -> Response<Bytes> {
        // Unlike `to_string`, this does not panic where a user's `Display` fails.
        if let (Some(rejection), mut text) = (self.0.rejection.get(), String::new())
            && write!(text, "{error}").is_ok()
            && *rejection.lock().unwrap_or_else(PoisonError::into_inner) == text
        {
            self.note_refusal();
        }
        Facts::capture(error, |report| self.answer(report))
    }

    pub(crate) fn answer(&self, report: &mut Report) -> Response<Bytes> {
        let mut response = self.contract().render(report, self.request_id());
        self.contract().warn_of_unlisted(report);
        self.record(report, self.request_id(), &mut response);
        response
    }

    /// Logs an error, and marks its response as finished.
    pub(super) fn record(
        &self,
        report: &mut Report,
        id: &RequestId,
        response: &mut Response<Bytes>,
    ) {
        report.log(id, self.origin());
        let summary = Summary {
            code: report.code().to_owned(),
            status: report.status(),
            retry: report.retry,
            cause: report.cause.take(),
            wire_status: response.status(),
            content_type: response.headers().get(header::CONTENT_TYPE).cloned(),
            length: response.body().len(),
            own_headers: own_headers(response.headers()),
        };
        response.extensions_mut().insert(Rendered::Answered(summary));
    }
}

/// For work that is under no layer.
impl Default for Scope {
    fn default() -> Self {
        Self::new(UNSCOPED.clone(), RequestId::new(), None, Origin::NONE)
    }
}

/// Tells the layer what a response is.
#[derive(Clone, Debug)]
pub(crate) enum Rendered {
    /// A finished envelope.
    Answered(Summary),
    /// An error that was rendered with no scope.
    Error(Arc<Unclaimed>),
    /// A success that was rendered with no scope, and its JSON if a style may wrap that.
    #[cfg_attr(not(any(feature = "actix", feature = "axum")), allow(dead_code))]
    Success(Option<Bytes>),
}

/// What the layer and its hooks learn of an error.
#[derive(Clone, Debug)]
pub(crate) struct Summary {
    pub(crate) code: String,
    pub(crate) status: StatusCode,
    pub(crate) retry: Retry,
    pub(crate) cause: Option<String>,
    pub(crate) wire_status: StatusCode,
    pub(crate) content_type: Option<HeaderValue>,
    /// Of the body.
    pub(crate) length: usize,
    /// Those of its headers that could be taken for a success's.
    pub(crate) own_headers: Box<[(HeaderName, HeaderValue)]>,
}

fn own_headers(headers: &HeaderMap) -> Box<[(HeaderName, HeaderValue)]> {
    let own = headers.iter().filter(|(name, _)| is_of_success(name) || *name == header::LOCATION);
    own.map(|(name, value)| (name.clone(), value.clone())).collect()
}

/// A report that is not logged yet, because a layer may still give it the request's real id. If
/// none does, it is logged under the id that it was sent with, when its response is dropped.
#[derive(Debug)]
pub(crate) struct Unclaimed {
    report: Mutex<Option<Report>>,
    request_id: RequestId,
}

impl Unclaimed {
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

/// Passes an extractor's error on, and remembers it. If it is the answer, the handler did not run.
#[cfg_attr(not(any(feature = "actix", feature = "axum")), allow(dead_code))]
pub(crate) fn refused<E: Display>(error: E) -> E {
    if let Some(scope) = Scope::current() {
        *scope
            .0
            .rejection
            .get_or_init(Mutex::default)
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = error.to_string();
    }
    error
}

/// The response to an error that a handler returned.
pub fn error_response<E: ApiError + ?Sized>(error: &E) -> Response<Bytes> {
    if let Some(scope) = Scope::current() {
        return scope.respond(error);
    }
    Facts::capture(error, |report| {
        let request_id = RequestId::new();
        let mut response = UNSCOPED.render(report, &request_id);
        let unclaimed = Unclaimed { report: Mutex::new(Some(report.clone())), request_id };
        response.extensions_mut().insert(Rendered::Error(Arc::new(unclaimed)));
        response
    })
}
