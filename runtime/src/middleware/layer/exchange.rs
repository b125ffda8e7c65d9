//! One request's passage through the layer, in any framework.

use std::{
    any::Any,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{Method, Response, response::Parts};
use tracing::Span;

use super::{ContractLayer, ErrorEvent, limit::Meter, settle};
use crate::{
    contract::scope::{Mark, Scope},
    envelope::headers::REQUEST_ID,
    error::{BuiltinError, RequestId, status},
};

#[derive(Debug)]
pub(crate) struct Exchange {
    pub(crate) scope: Scope,
    pub(crate) meter: Option<Meter>,
    span: Span,
    /// Only a layer with hooks keeps these.
    observed: Option<Box<(ContractLayer, Method, String)>>,
    #[cfg(feature = "timeout")]
    deadline: Option<Deadline>,
}

impl Exchange {
    /// `outer` is the scope of an enclosing layer, and `incoming_id` gives `x-request-id`.
    pub(crate) fn begin<'a>(
        layer: &ContractLayer,
        outer: Option<&Scope>,
        incoming_id: impl FnOnce() -> Option<&'a [u8]>,
        method_and_path: impl FnOnce() -> (Method, String),
    ) -> Self {
        let settings = &*layer.0;
        let (request_id, span) = match outer {
            Some(outer) => (outer.request_id().clone(), Span::none()),
            None => {
                let incoming = settings.contract.0.trusts_request_id.then(incoming_id).flatten();
                let id = incoming.and_then(RequestId::from_bytes).unwrap_or_default();
                let span = request_span(&id);
                (id, span)
            }
        };
        Self {
            scope: Scope::new(settings.contract.clone(), request_id, outer.cloned()),
            meter: settings.max_request_bytes.map(Meter::new),
            span,
            observed: (!settings.hooks.is_empty()).then(|| {
                let (method, path) = method_and_path();
                Box::new((layer.clone(), method, path))
            }),
            #[cfg(feature = "timeout")]
            deadline: settings.timeout.map(Deadline::new),
        }
    }

    /// Runs the service's own code in the scope and the span. A panic becomes an error.
    pub(crate) fn guard<R>(&self, work: impl FnOnce() -> R) -> Result<R, BuiltinError> {
        self.span.in_scope(|| guard(&self.scope, work))
    }

    /// Polls the handler, unless it panics or runs out of time.
    pub(crate) fn poll<F: Future>(
        &mut self,
        handler: Pin<&mut F>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<F::Output, BuiltinError>> {
        let polled = self.guard(|| handler.poll(cx))?;
        #[cfg(feature = "timeout")]
        if let (Poll::Pending, Some(deadline)) = (&polled, &mut self.deadline) {
            return deadline.poll(cx).map(Err);
        }
        polled.map(Ok)
    }

    pub(crate) fn respond(&self, error: &BuiltinError) -> Response<Bytes> {
        self.span.in_scope(|| self.scope.respond(error))
    }

    /// The finished response when the handler gave none.
    pub(crate) fn fail(&self, error: &BuiltinError) -> Response<Bytes> {
        let (mut head, body) = self.respond(error).into_parts();
        self.leave(&mut head);
        Response::from_parts(head, body)
    }

    /// Puts the last touches to a response. Returns its new body, if it gets one.
    pub(crate) fn finish(&self, head: &mut Parts, text: impl FnOnce() -> Vec<u8>) -> Option<Bytes> {
        let mut body: Option<Bytes> = None;
        if status::is_error(head.status) || !head.extensions.is_empty() || self.scope.has_alarm() {
            let overflow = self.meter.as_ref().and_then(|meter| meter.check().err());
            let settled = self.guard(|| match overflow.filter(|_| status::is_error(head.status)) {
                Some(error) => Some(settle::replace(head, self.scope.respond(&error))),
                None => settle::settle(&self.scope, head, text),
            });
            body = settled
                .unwrap_or_else(|panic| Some(settle::replace(head, self.scope.respond(&panic))));
        }
        self.leave(head);
        body
    }

    fn leave(&self, head: &mut Parts) {
        let request_id = self.scope.request_id();
        let answered = match head.extensions.get() {
            Some(Mark::Answered(summary)) => Some(summary),
            _ => None,
        };
        // An envelope that a handler made under an id of its own keeps the id that its body has.
        if answered.is_none() || !head.headers.contains_key(REQUEST_ID) {
            let _ = head.headers.try_insert(REQUEST_ID, request_id.header_value().clone());
        }
        let (Some(summary), Some((layer, method, path))) = (answered, self.observed.as_deref())
        else {
            return;
        };
        for hook in &layer.0.hooks {
            if let Err(panic) =
                self.guard(|| hook(&ErrorEvent { summary, request_id, method, path }))
            {
                let (request_id, cause) = (request_id.as_str(), crate::error::source_chain(&panic));
                tracing::error!(target: "api_envelope", request_id, cause, "an error hook failed");
            }
        }
    }
}

/// It is at the highest level, so that no filter shows an event without its id.
pub(crate) fn request_span(id: &RequestId) -> Span {
    tracing::error_span!(target: "api_envelope", "request", request_id = id.as_str())
}

/// Polls `work` in `scope`. A panic becomes an error.
#[cfg(any(feature = "idempotency", feature = "mcp"))]
pub(crate) async fn guarded<F: Future>(scope: &Scope, work: F) -> Result<F::Output, BuiltinError> {
    let mut work = std::pin::pin!(work);
    std::future::poll_fn(|cx| guard(scope, || work.as_mut().poll(cx))?.map(Ok)).await
}

/// Runs `work` in `scope`. A panic becomes an error.
fn guard<R>(scope: &Scope, work: impl FnOnce() -> R) -> Result<R, BuiltinError> {
    catch_unwind(AssertUnwindSafe(|| scope.enter(work))).map_err(|panic| panicked(&*panic))
}

fn panicked(panic: &(dyn Any + Send)) -> BuiltinError {
    let text =
        panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref().map(String::as_str));
    BuiltinError::internal(format!("panic: {}", text.unwrap_or("no message")))
}

#[cfg(feature = "timeout")]
#[derive(Debug)]
struct Deadline {
    limit: std::time::Duration,
    start: tokio::time::Instant,
    /// Made when the handler first waits.
    timer: Option<Pin<Box<tokio::time::Sleep>>>,
}

#[cfg(feature = "timeout")]
impl Deadline {
    fn new(limit: std::time::Duration) -> Self {
        Self { limit, start: tokio::time::Instant::now(), timer: None }
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<BuiltinError> {
        let (limit, start) = (self.limit, self.start);
        let timer = || Box::pin(tokio::time::sleep(limit.saturating_sub(start.elapsed())));
        self.timer.get_or_insert_with(timer).as_mut().poll(cx).map(|()| {
            BuiltinError::new(crate::Builtin::Timeout)
                .with_source(format!("no response within {limit:?}"))
        })
    }
}
