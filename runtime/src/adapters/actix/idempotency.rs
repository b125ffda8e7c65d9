//! Idempotency keys as actix-web middleware.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use actix_web::{
    HttpMessage, HttpResponse,
    body::{BoxBody, MessageBody},
    dev::{Payload, ServiceRequest},
    error::PayloadError,
};
use bytes::Bytes;
use futures_core::Stream;
use tracing::Instrument;

use super::{body::Resumed, convert, extract::collect, middleware};
use crate::{
    contract::scope::error_response,
    error::BuiltinError,
    middleware::idempotency::{
        Idempotency, Lease,
        keyed_request::{Claimed, Keyed, Screened, Stop},
    },
};

middleware!(Idempotency, |idempotency, inner, request| {
    let mut request = request;
    let keyed = match screen(&idempotency, &request) {
        Ok(Screened::Keyed(keyed)) => keyed,
        Ok(Screened::Unkeyed(session)) => {
            let response = inner.call(request).await?.map_into_boxed_body();
            if let Some(session) = session
                && let Err(error) = session.end(&convert::head(response.response())).await
            {
                return Ok(response.into_response(convert::response(error_response(&error))));
            }
            return Ok(response);
        }
        Err(refusal) => return Ok(request.error_response(refusal)),
    };
    let payload = request.take_payload();
    let body = match collect(request.request(), payload, keyed.max_request_bytes()).await {
        Ok(body) => body,
        Err(refusal) => return Ok(request.error_response(refusal)),
    };
    // In a task of its own, it finishes and is stored even if the client hangs up.
    let task = async move {
        let lease = match keyed.begin(&body).await {
            Ok(lease) => lease,
            Err(answer) => return Ok(request.into_response(convert::response(*answer))),
        };
        request.set_payload(Payload::Stream { payload: Box::pin(Whole(Some(body))) });
        let outcome = keyed.run(convert::call(inner, request)).await;
        let (response, way_back) = convert::split(outcome, |panic| keyed.scope.respond(panic));
        way_back.join(store(&keyed, lease, response).await)
    };
    actix_web::rt::spawn(task.in_current_span()).await.map_err(BuiltinError::internal)?
});

/// A request's body that has been read already. actix-web 4.9 cannot make a payload of `Bytes`.
struct Whole(Option<Bytes>);

impl Stream for Whole {
    type Item = Result<Bytes, PayloadError>;

    fn poll_next(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        Poll::Ready(self.0.take().map(Ok))
    }
}

fn screen(idempotency: &Idempotency, request: &ServiceRequest) -> Result<Screened, BuiltinError> {
    let head = convert::request_head(request.request())?;
    idempotency.screen(&head, &mut convert::extension(request.request(), Claimed::default))
}

/// Reads as much of the response as can be stored, ends the lease, and gives the response back whole.
async fn store(keyed: &Keyed, lease: Lease, response: HttpResponse) -> HttpResponse {
    let response = convert::rewrite(response, |head, body| keyed.restyle(head, body));
    let head = convert::head(&response);
    let (response, mut body) = response.into_parts();
    let size = body.size();
    let (bytes, stop) = keyed.read_body(&head, |cx| body.as_pin_mut().poll_next(cx)).await;
    let (whole, has_panicked) =
        (matches!(stop, Stop::End).then_some(&*bytes), matches!(stop, Stop::Panic(_)));
    if let Err(error) = keyed.end(lease, &head, whole, has_panicked).await {
        return convert::response(keyed.scope.respond(&error));
    }
    let last = match stop {
        Stop::End => return response.set_body(BoxBody::new(bytes)),
        Stop::Early => None,
        Stop::At(error) => Some(Err(error)),
        Stop::Panic(panic) => return convert::response(keyed.scope.respond(&panic)),
    };
    let first = (!bytes.is_empty()).then_some(Ok(bytes));
    response.set_body(BoxBody::new(Resumed {
        size,
        unread: first.into_iter().chain(last).collect(),
        body,
    }))
}
