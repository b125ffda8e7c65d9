//! The contract's layer as actix-web middleware.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    task::{Context, Poll, ready},
};

use actix_web::{
    Error, HttpMessage, HttpResponse,
    body::MessageBody,
    dev::{Payload, Service, ServiceRequest, ServiceResponse, forward_ready},
    error::{InternalError, PayloadError},
};
use bytes::Bytes;
use futures_core::Stream;

use super::{
    LocalFuture, Wrapped, convert,
    extract::{declared_length, header},
    transform,
};
use crate::{
    ContractLayer,
    contract::scope::Scope,
    middleware::layer::{exchange::Exchange, limit::Meter},
};

transform!(ContractLayer);

impl<S, B> Service<ServiceRequest> for Wrapped<ContractLayer, S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse;
    type Error = Error;
    type Future = LocalFuture<ServiceResponse>;

    forward_ready!(inner);

    fn call(&self, mut request: ServiceRequest) -> Self::Future {
        let outer: Option<Scope> = request.extensions().get().cloned();
        let mut exchange = Exchange::begin(
            &self.middleware,
            outer.as_ref(),
            || header(request.request(), "x-request-id"),
            || (request.method().as_str().parse().unwrap_or_default(), request.path().to_owned()),
        );
        request.extensions_mut().insert(exchange.scope.request_id().clone());
        request.extensions_mut().insert(exchange.scope.clone());
        let inner = self.inner.clone();

        Box::pin(async move {
            if let Some(meter) = &exchange.meter {
                if let Err(error) = meter.admit(declared_length(request.request())) {
                    return Ok(request.into_response(convert::response(exchange.fail(&error))));
                }
                attach(meter, &mut request);
            }
            // An error is rendered in here, where the scope is in force.
            let mut handler = pin!(async move {
                inner.call(request).await.map_err(|error| (error.error_response(), error))
            });
            let finish = |exchange: &Exchange, response: HttpResponse| {
                convert::rewrite(response, |head, text| exchange.finish(head, text))
            };
            // The router panics on a request that has a clone, so none is kept. Without a request
            // there can be no `ServiceResponse`, and the envelope travels in an error.
            let (response, cause): (HttpResponse, Error) =
                match poll_fn(|cx| exchange.poll(handler.as_mut(), cx)).await {
                    Ok(Ok(response)) => {
                        let (request, response) = response.map_into_boxed_body().into_parts();
                        return Ok(ServiceResponse::new(request, finish(&exchange, response)));
                    }
                    Ok(Err((response, error))) => (finish(&exchange, response), error),
                    Err(error) => (convert::response(exchange.fail(&error)), error.into()),
                };
            Err(InternalError::from_response(cause, response).into())
        })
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
