//! Idempotency keys as actix-web middleware.

use actix_web::{
    HttpMessage, HttpResponse,
    body::{BoxBody, MessageBody},
    dev::ServiceRequest,
};
use bytes::Bytes;
use tracing::Instrument;

use super::{body::Resumed, convert, extract::collect, middleware};
use crate::{
    BuiltinError, Idempotency, Lease,
    middleware::{
        idempotency::exchange::{Claimed, Keyed, Stop},
        layer::exchange::guarded,
    },
};

middleware!(Idempotency, |idempotency, inner, request| {
    let mut request = request;
    let (keyed, body) = match screen(&idempotency, &mut request).await {
        Ok(Some(found)) => found,
        Ok(None) => return inner.call(request).await.map(ServiceResponse::map_into_boxed_body),
        Err(refusal) => return Ok(request.error_response(refusal)),
    };
    // In a task of its own, it finishes and is stored even if the client hangs up.
    let task = async move {
        let lease = match keyed.begin(&body).await {
            Ok(lease) => lease,
            Err(answer) => return Ok(request.into_response(convert::response(*answer))),
        };
        request.set_payload(body.into());
        let outcome = guarded(&keyed.scope, convert::call(inner, request)).await;
        let (response, way_back) = convert::split(outcome, |panic| keyed.scope.respond(panic));
        way_back.join(store(&keyed, lease, response).await)
    };
    actix_web::rt::spawn(task.in_current_span()).await.map_err(BuiltinError::internal)?
});

async fn screen(
    idempotency: &Idempotency,
    request: &mut ServiceRequest,
) -> Result<Option<(Keyed, Bytes)>, BuiltinError> {
    let mut head = convert::request_head(request.request())?;
    head.extensions.insert(request.extensions().get::<Claimed>().cloned().unwrap_or_default());
    let Some(keyed) = idempotency.screen(&head)? else {
        return Ok(None);
    };
    let payload = request.take_payload();
    let body = collect(request.request(), payload, keyed.max_request_bytes()).await?;
    request.extensions_mut().insert(keyed.claimed());
    Ok(Some((keyed, body)))
}

/// Reads as much of the response as can be stored, ends the lease, and gives the response back whole.
async fn store(keyed: &Keyed, lease: Lease, response: HttpResponse) -> HttpResponse {
    let response = convert::rewrite(response, |head, body| keyed.settle(head, body));
    let head = convert::head(&response);
    let (response, mut body) = response.into_parts();
    let size = body.size();
    let (bytes, stop) = keyed.read_body(&head, |cx| body.as_pin_mut().poll_next(cx)).await;
    keyed.end(lease, &head, matches!(stop, Stop::End).then_some(&bytes)).await;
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
