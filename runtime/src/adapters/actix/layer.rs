//! The contract's layer as actix-web middleware.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    sync::OnceLock,
    task::{Context, Poll, ready},
};

use actix_web::{
    HttpMessage, HttpRequest,
    dev::{Payload, ServiceRequest},
    error::PayloadError,
};
use bytes::Bytes;
use futures_core::Stream;

use super::{
    convert,
    extract::{declared_length, header},
    middleware,
};
use crate::{
    contract::{Reporter, scope::Scope},
    error::{Origin, Route},
    middleware::layer::{ContractLayer, limit::Meter, round_trip::RoundTrip},
};

middleware!(ContractLayer, |layer, inner, request| {
    let mut request = request;
    let outer: Option<Scope> = request.extensions().get().map(|Reporter(scope)| scope.clone());
    let method = Some(request.method().as_str().parse().unwrap_or_default());
    let origin = Origin { method, route: likely_route(&request) };
    let mut round_trip = RoundTrip::begin(
        &layer,
        outer.as_ref(),
        origin,
        request.path(),
        |name| header(request.request(), name.as_str()),
        || request.headers().get_all("accept-language").map(|line| line.as_bytes()),
    );
    if let Some(id) = round_trip.missing_id()
        && let (Ok(name), Ok(id)) =
            (round_trip.scope.headers().id_header().as_str().parse(), id.as_str().parse())
    {
        request.headers_mut().insert(name, id);
    }
    request.extensions_mut().insert(round_trip.scope.request_id().clone());
    request.extensions_mut().insert(Reporter(round_trip.scope.clone()));
    if let Some(meter) = &round_trip.meter {
        if let Err(error) = meter.admit(declared_length(request.request())) {
            return Ok(request.into_response(convert::response(round_trip.fail(&error))));
        }
        attach(meter, &mut request);
    }

    let stand_in = convert::StandIn::of(&request);
    let mut handler = pin!(convert::call(inner, request));
    let outcome = poll_fn(|cx| round_trip.poll(handler.as_mut(), cx)).await;
    let is_ours = outcome.is_err();
    let (response, way_back) = convert::split(outcome, |error| round_trip.respond(error));
    let is_error = response.status().as_u16() >= 400;
    if let Some(request) = way_back.request().filter(|_| is_error || round_trip.scope.has_hooks()) {
        note_route(&round_trip.scope, request);
    }
    let response = convert::rewrite(response, |head, body| round_trip.finish(head, body));
    stand_in.fill(way_back, is_ours).join(response)
});

fn likely_route(request: &ServiceRequest) -> Route {
    // The router matches the path that is decoded, and `ServiceRequest::match_pattern` the one that was sent.
    let pattern = request.resource_map().match_pattern(request.match_info().get_ref().path());
    let by_path = || request.path().parse().map_or(Route::Unknown, Route::Target);
    Route::Actix(Box::new((pattern.map_or_else(by_path, Route::Pattern), OnceLock::new())))
}

/// Tells each layer the pattern of a request that has been routed.
pub(super) fn note_route(scope: &Scope, request: &HttpRequest) {
    let Some(pattern) = request.match_pattern() else { return };
    for scope in scope.and_outer() {
        if let Route::Actix(both) = &scope.origin().route {
            both.1.get_or_init(|| pattern.clone());
        }
    }
}

fn attach(meter: &Meter, request: &mut ServiceRequest) {
    request.extensions_mut().insert(meter.clone());
    // The payload of a WebSocket handshake is the whole conversation, not a body.
    let has_body = ["content-length", "transfer-encoding"]
        .iter()
        .any(|name| request.headers().contains_key(*name));
    if has_body || !request.head().upgrade() || request.method() != "GET" {
        let metered = Metered { payload: request.take_payload(), meter: meter.clone() };
        request.set_payload(Payload::Stream { payload: Box::pin(metered) });
    }
}

struct Metered {
    payload: Payload,
    meter: Meter,
}

impl Stream for Metered {
    type Item = Result<Bytes, PayloadError>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let chunk = ready!(Pin::new(&mut self.payload).poll_next(cx)?);
        if chunk.as_ref().is_some_and(|chunk| self.meter.count(chunk.len()).is_err()) {
            self.payload = Payload::None;
            return Poll::Ready(Some(Err(PayloadError::Overflow)));
        }
        Poll::Ready(chunk.map(Ok))
    }
}
