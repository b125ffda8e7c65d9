//! One request's passage through the layer, in any framework.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{HeaderName, Response, header, response::Parts};
use tracing::Span;

use super::{ContractLayer, limit::Meter, old_body::OldBody, restyle};
use crate::{
    contract::{answered::Answered, event::Observers, languages, order::Misorder, scope::Scope},
    envelope::headers::{REQUEST_ID, insert_id},
    error::{BuiltinError, Origin, RequestId, status},
};

const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");

#[derive(Debug)]
pub(crate) struct RoundTrip {
    pub(crate) scope: Scope,
    pub(crate) meter: Option<Meter>,
    span: Span,
    came_with_id: bool,
    /// Whether the handler has been polled, and has not ended.
    is_waiting: bool,
    #[cfg(feature = "timeout")]
    deadline: Option<Deadline>,
}

impl RoundTrip {
    /// `outer` is the scope of an enclosing layer, and `header` gives a header of the request. `languages`
    /// gives each line of its `Accept-Language`.
    #[inline(always)]
    pub(crate) fn begin<'a, I: Iterator<Item = &'a [u8]>>(
        layer: &ContractLayer,
        outer: Option<&Scope>,
        origin: Origin,
        path: &str,
        header: impl Fn(&HeaderName) -> Option<&'a [u8]>,
        languages: impl FnOnce() -> I,
    ) -> Self {
        let settings = &*layer.0;
        let incoming = header(settings.contract.0.headers.id_header());
        let (request_id, span) = match outer {
            Some(outer) => (outer.request_id().clone(), Span::none()),
            None => {
                let is_trusted = settings.contract.0.trusts_request_id;
                settings
                    .contract
                    .0
                    .warned
                    .once(Misorder::RequestIdOutside, || incoming.is_some() && !is_trusted);
                let id = incoming
                    .filter(|_| is_trusted)
                    .and_then(RequestId::from_bytes)
                    .unwrap_or_default();
                let span = request_span(&id);
                if !span.is_none()
                    && let Some(trace_id) = header(&TRACEPARENT).and_then(trace_id)
                {
                    span.record("trace_id", trace_id);
                }
                (id, span)
            }
        };
        let (contract, hooks) = (settings.contract.clone(), &settings.hooks);
        let language = contract.choose_language(languages);
        let observers = (!hooks.is_empty())
            .then(|| Box::new(Observers { hooks: hooks.clone(), path: path.to_owned() }));
        Self {
            scope: Scope::new(contract, request_id, outer.cloned(), origin, language, observers),
            meter: settings.max_request_bytes.map(Meter::new),
            span,
            came_with_id: incoming.is_some(),
            is_waiting: false,
            #[cfg(feature = "timeout")]
            deadline: settings.timeout.map(Deadline::new),
        }
    }

    /// The id to put into a request that has none. Middleware inside that would make one then finds this.
    #[inline]
    pub(crate) fn missing_id(&self) -> Option<&RequestId> {
        (!self.came_with_id).then(|| self.scope.request_id())
    }

    /// Runs the service's own code in the scope and the span. A panic becomes an error.
    #[inline(always)]
    pub(crate) fn guard<R>(&self, work: impl FnOnce() -> R) -> Result<R, BuiltinError> {
        let _entered = self.span.enter();
        self.scope.guard(work)
    }

    /// Polls the handler, unless it panics or runs out of time.
    #[inline(always)]
    pub(crate) fn poll<F: Future>(
        &mut self,
        handler: Pin<&mut F>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<F::Output, BuiltinError>> {
        self.is_waiting = false;
        let polled = self.guard(|| handler.poll(cx))?;
        #[cfg(feature = "timeout")]
        if let (Poll::Pending, Some(deadline)) = (&polled, &mut self.deadline) {
            return deadline.poll(cx).map(Err);
        }
        self.is_waiting = polled.is_pending();
        polled.map(Ok)
    }

    pub(crate) fn respond(&self, error: &BuiltinError) -> Response<Bytes> {
        self.span.in_scope(|| self.scope.respond(error))
    }

    /// The finished response when the handler gave none.
    pub(crate) fn fail(&self, error: &BuiltinError) -> Response<Bytes> {
        let mut response = self.respond(error);
        // A handler can panic over a read that the limit has failed.
        if let Some(overflow) = self.overflow() {
            response = self.respond(&overflow);
        }
        let (mut head, body) = response.into_parts();
        self.leave(&mut head);
        Response::from_parts(head, body)
    }

    /// Puts the last touches to a response. Returns its new body, if it gets one.
    pub(crate) fn finish(&self, head: &mut Parts, old: &mut dyn OldBody) -> Option<Bytes> {
        self.scope.warned().once(Misorder::CorsInside, || {
            self.scope.is_outermost()
                && head.headers.contains_key(header::ACCESS_CONTROL_ALLOW_ORIGIN)
        });
        let mut body: Option<Bytes> = None;
        // A handler that answers with a success after a failed read has taken a part for the whole.
        let overflow = self.overflow();
        let may_change = status::is_error(head.status) || !head.extensions.is_empty();
        if may_change || overflow.is_some() || self.scope.has_alarm() {
            let settled = self.guard(|| match overflow {
                Some(error) => Some(restyle::replace(head, self.scope.respond(&error))),
                None => restyle::restyle(&self.scope, head, old),
            });
            body = settled
                .unwrap_or_else(|panic| Some(restyle::replace(head, self.scope.respond(&panic))));
        }
        self.leave(head);
        body
    }

    /// Lets the body of a gRPC response run in the scope and the span. Any other stays as it is.
    #[cfg(feature = "tonic")]
    #[inline]
    pub(super) fn keep_in_scope(&self, body: crate::Body) -> crate::Body {
        if self.scope.grpc_service().is_none() {
            return body;
        }
        let (scope, span) = (self.scope.clone(), self.span.clone());
        crate::Body::new(super::grpc::InScope { body, scope, span, meter: self.meter.clone() })
    }

    #[inline]
    fn overflow(&self) -> Option<BuiltinError> {
        self.meter.as_ref()?.check().err()
    }

    fn leave(&self, head: &mut Parts) {
        let request_id = self.scope.request_id();
        let answered = Answered::of(&head.extensions);
        // An envelope that a handler made under an id of its own keeps the id that its body has.
        let settings = self.scope.headers();
        let is_sent = settings.omitted.is_empty() || settings.sent(REQUEST_ID).is_some();
        if is_sent && (answered.is_none() || !head.headers.contains_key(settings.id_header())) {
            insert_id(settings.request_id.as_ref(), request_id, &mut head.headers);
        }
        // A replayed error has no mark.
        if self.scope.contract().0.languages.is_some()
            && (answered.is_some() || status::is_error(head.status))
        {
            languages::add_vary(&mut head.headers);
        }
        if let Some(answered) = answered.filter(|_| self.scope.has_hooks()) {
            self.span.in_scope(|| self.scope.call_hooks(&answered.summary));
        }
    }
}

impl Drop for RoundTrip {
    #[inline]
    fn drop(&mut self) {
        // A layer with a time limit of its own has no use for another, so there it was the client.
        #[cfg(feature = "timeout")]
        if self.deadline.is_some() {
            return;
        }
        // A gRPC call has its client's deadline, which the server enforces outside all layers.
        if self.is_waiting && self.scope.is_outermost() && self.scope.grpc_service().is_none() {
            self.scope.warned().once(Misorder::TimeLimitOutside, || true);
        }
    }
}

/// It is at the highest level, so that no filter shows an event without its id. Its name and fields
/// are none that the span of an access log has.
pub(crate) fn request_span(id: &RequestId) -> Span {
    tracing::error_span!(target: "api_envelope", "api", request_id = id.as_str(), trace_id = tracing::field::Empty)
}

/// The trace id of a valid `traceparent`, as W3C Trace Context has it.
fn trace_id(traceparent: &[u8]) -> Option<&str> {
    let mut parts = str::from_utf8(traceparent).ok()?.trim().split('-');
    let mut hex = |len: usize| {
        parts.next().filter(|part| {
            part.len() == len && part.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
        })
    };
    let (version, trace, parent, _flags) = (hex(2)?, hex(32)?, hex(16)?, hex(2)?);
    let is_set = |id: &str| id.bytes().any(|digit| digit != b'0');
    // A later version can have more parts.
    let is_whole = version != "00" || parts.next().is_none();
    (version != "ff" && is_whole && is_set(trace) && is_set(parent)).then_some(trace)
}

/// Polls `work` in `scope`. A panic becomes an error.
#[cfg(any(feature = "idempotency", feature = "mcp"))]
pub(crate) async fn guarded<F: Future>(scope: &Scope, work: F) -> Result<F::Output, BuiltinError> {
    let mut work = std::pin::pin!(work);
    std::future::poll_fn(|cx| scope.guard(|| work.as_mut().poll(cx))?.map(Ok)).await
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
