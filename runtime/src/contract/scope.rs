//! The contract and request id that are in force while a handler runs.
//!
//! A framework turns an error into a response with no access to the request. The layer therefore
//! puts a [`Scope`] in a thread-local for the length of each poll. A response built with none in
//! force, as in a spawned task, carries its report in an extension, from which the layer can build it again.

use std::{
    cell::{Cell, RefCell},
    fmt::{Display, Write},
    iter,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, LazyLock, Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use bytes::Bytes;
use http::{Extensions, Response};

use super::{
    Contract, ErrorCode, ErrorEvent, Reporter,
    answered::{Answered, Rendered, Summary, Unclaimed},
    event::Observers,
    order::Warned,
};
use crate::{
    envelope::{Style, headers::Settings},
    error::{ApiError, BuiltinError, Facts, Origin, Report, RequestId, panic_text, source_chain},
    page::Alarm,
};

thread_local! {
    static CURRENT: RefCell<Option<Scope>> = const { RefCell::new(None) };
    static IS_IN_HOOK: Cell<bool> = const { Cell::new(false) };
}

/// Answers where there is no layer.
pub(crate) static UNSCOPED: LazyLock<Contract> = LazyLock::new(Contract::default);

/// One request under one layer. It is in the request's extensions too, as a [`Reporter`].
#[derive(Clone, Debug)]
pub(crate) struct Scope(Arc<Inner>);

#[derive(Debug)]
struct Inner {
    contract: Contract,
    request_id: RequestId,
    /// The scope of the enclosing layer.
    outer: Option<Scope>,
    origin: Origin,
    /// An index into the contract's languages.
    language: usize,
    /// Only a layer with hooks has them.
    observers: Option<Box<Observers>>,
    /// Only a request for a page has one.
    alarm: OnceLock<Alarm>,
    /// Whether the request was refused before its handler ran.
    is_refused: AtomicBool,
    /// Whether other code answered 405, as a router does.
    has_bare_405: AtomicBool,
    /// The text of the last error of an extractor. A handler that takes an `Option` of it still runs.
    rejection: OnceLock<Mutex<String>>,
    /// The name of the service, if the request is a gRPC call.
    #[cfg(feature = "tonic")]
    grpc_service: OnceLock<String>,
}

impl Scope {
    #[inline]
    pub(crate) fn new(
        contract: Contract,
        request_id: RequestId,
        outer: Option<Self>,
        origin: Origin,
        language: usize,
        observers: Option<Box<Observers>>,
    ) -> Self {
        Self(Arc::new(Inner {
            contract,
            request_id,
            outer,
            origin,
            language,
            observers,
            alarm: OnceLock::new(),
            is_refused: false.into(),
            has_bare_405: false.into(),
            rejection: OnceLock::new(),
            #[cfg(feature = "tonic")]
            grpc_service: OnceLock::new(),
        }))
    }

    pub(crate) fn without_layer(request_id: RequestId) -> Self {
        Self::new(UNSCOPED.clone(), request_id, None, Origin::NONE, 0, None)
    }

    /// That of the innermost layer which a request has passed.
    #[inline]
    pub(crate) fn of(extensions: &Extensions) -> Option<&Self> {
        extensions.get().map(|Reporter(scope)| scope)
    }

    /// The language of the request, if the contract has any.
    pub(super) fn language(&self) -> Option<&str> {
        self.contract().language(self.0.language)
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

    #[cfg(feature = "tonic")]
    pub(crate) fn note_grpc_call(&self, service: &str) {
        self.0.grpc_service.get_or_init(|| service.to_owned());
    }

    /// The name of the service, if the request is a gRPC call. Without the feature `tonic`, none is taken for one.
    #[inline]
    pub(crate) fn grpc_service(&self) -> Option<&str> {
        #[cfg(feature = "tonic")]
        return self.0.grpc_service.get().map(String::as_str);
        #[cfg(not(feature = "tonic"))]
        None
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

    /// The same, and a panic becomes an error.
    #[inline(always)]
    pub(crate) fn guard<R>(&self, work: impl FnOnce() -> R) -> Result<R, BuiltinError> {
        catch_unwind(AssertUnwindSafe(|| self.enter(work)))
            .map_err(|panic| BuiltinError::internal(panic_text(&*panic)))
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
        #[cfg(feature = "tonic")]
        if self.grpc_service().is_some() {
            let mut response = self.status(report).into_http();
            self.record(report, self.request_id(), &mut response, Style::Nested);
            return response;
        }
        let mut response = self.contract().render(report, self.request_id(), Some(self));
        self.contract().warn_of_unlisted(report);
        self.record(report, self.request_id(), &mut response, self.contract().0.style);
        response
    }

    /// Logs an error, and marks its response as finished.
    pub(super) fn record(
        &self,
        report: &mut Report,
        id: &RequestId,
        response: &mut Response<Bytes>,
        style: Style,
    ) {
        let has_own_headers = !report.headers.is_empty() || matches!(style, Style::Custom(_));
        report.log(id, self.origin());
        let summary = Summary::of(report, self.inner_route());
        let answered = Answered::new(summary, response, has_own_headers);
        response.extensions_mut().insert(ErrorCode(Rendered::Answered(answered)));
    }

    /// Logs an error that is in no response, and shows it to the hooks of each layer.
    pub(super) fn report(&self, report: &mut Report) {
        report.log(self.request_id(), self.origin());
        // A hook that reports its own failure would otherwise be called again without end.
        if IS_IN_HOOK.get() {
            return;
        }
        let summary = Summary::of(report, self.inner_route());
        self.and_outer().for_each(|scope| scope.call_hooks(&summary));
    }

    /// This scope, and that of each layer around it.
    pub(crate) fn and_outer(&self) -> impl Iterator<Item = &Self> {
        iter::successors(Some(self), |scope| scope.0.outer.as_ref())
    }

    /// The pattern that matched, if a layer further out may need it.
    #[inline]
    fn inner_route(&self) -> Option<&str> {
        self.0.outer.as_ref().and_then(|_| self.origin().route.pattern())
    }

    #[inline]
    pub(crate) fn has_hooks(&self) -> bool {
        self.0.observers.is_some()
    }

    /// Shows an error to the hooks of this scope's layer.
    pub(crate) fn call_hooks(&self, summary: &Summary) {
        let Inner { request_id, origin, observers, .. } = &*self.0;
        let (Some(observers), Some(method)) = (observers, &origin.method) else { return };
        let route = origin.route.pattern().or(summary.inner_route.as_deref());
        let event = ErrorEvent { summary, request_id, method, path: &observers.path, route };
        let was_in_hook = IS_IN_HOOK.replace(true);
        for hook in observers.hooks.iter() {
            if let Err(panic) = self.guard(|| hook(&event)) {
                let (request_id, cause) = (request_id.as_str(), source_chain(&panic));
                tracing::error!(target: "api_envelope", request_id, cause, "an error hook failed");
            }
        }
        IS_IN_HOOK.set(was_in_hook);
    }
}

/// For work that is under no layer.
impl Default for Scope {
    fn default() -> Self {
        Self::without_layer(RequestId::new())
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
        let mut response = UNSCOPED.render(report, &request_id, None);
        let unclaimed = Arc::new(Unclaimed::new(report, request_id));
        response.extensions_mut().insert(ErrorCode(Rendered::Unscoped(unclaimed)));
        response
    })
}
