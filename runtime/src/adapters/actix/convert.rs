//! actix-web has its own message types, on an older `http` crate.

use actix_web::{
    HttpMessage, HttpRequest, HttpResponse,
    body::{BoxBody, MessageBody},
    http as old,
};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, StatusCode, request, response};

use crate::{
    Builtin, BuiltinError, Verbatim,
    contract::scope::{Mark, Scope},
    middleware::layer::settle::ready_text,
};

pub(super) fn new_headers(headers: &old::header::HeaderMap) -> HeaderMap {
    let convert = |(name, value): (&old::header::HeaderName, &old::header::HeaderValue)| {
        Some((
            HeaderName::from_bytes(name.as_ref()).ok()?,
            HeaderValue::from_bytes(value.as_bytes()).ok()?,
        ))
    };
    headers.iter().filter_map(convert).collect()
}

/// What a caller function gets. Of the request's extensions it has this crate's own, the peer's
/// `SocketAddr`, and the content of an `http::Extensions` that the user's middleware put there.
pub(super) fn request_head(request: &HttpRequest) -> Result<request::Parts, BuiltinError> {
    let (mut head, ()) = Request::new(()).into_parts();
    head.method = request.method().as_str().parse().map_err(|_| Builtin::MethodNotAllowed)?;
    head.uri = request.uri().to_string().parse().map_err(|_| Builtin::InvalidInput)?;
    head.headers = new_headers(request.headers());
    let extensions = request.extensions();
    head.extensions = extensions.get::<http::Extensions>().cloned().unwrap_or_default();
    request.peer_addr().map(|peer| head.extensions.insert(peer));
    if let Some(scope) = extensions.get::<Scope>() {
        head.extensions.insert(scope.request_id().clone());
        head.extensions.insert(scope.clone());
    }
    Ok(head)
}

pub(super) fn old_status(status: StatusCode) -> old::StatusCode {
    old::StatusCode::from_u16(status.as_u16()).unwrap_or(old::StatusCode::INTERNAL_SERVER_ERROR)
}

/// The head of a response, with the extensions that this crate reads.
pub(super) fn head<B>(response: &HttpResponse<B>) -> response::Parts {
    let (mut head, ()) = Response::new(()).into_parts();
    head.status = StatusCode::from_u16(response.status().as_u16())
        .unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    head.headers = new_headers(response.headers());
    if let Some(mark) = response.extensions().get::<Mark>() {
        head.extensions.insert(mark.clone());
    }
    if response.extensions().contains::<Verbatim>() {
        head.extensions.insert(Verbatim);
    }
    head
}

/// The reverse of [`head`]. The response's other extensions stay.
pub(super) fn set_head<B>(response: &mut HttpResponse<B>, mut head: response::Parts) {
    *response.status_mut() = old_status(head.status);
    response.headers_mut().clear();
    for (name, value) in &head.headers {
        let name = old::header::HeaderName::from_bytes(name.as_ref());
        if let (Ok(name), Ok(value)) =
            (name, old::header::HeaderValue::from_bytes(value.as_bytes()))
        {
            response.headers_mut().append(name, value);
        }
    }
    let mut extensions = response.extensions_mut();
    extensions.remove::<Mark>();
    head.extensions.remove::<Mark>().map(|mark| extensions.insert(mark));
    head.extensions.remove::<Verbatim>().map(|verbatim| extensions.insert(verbatim));
}

pub(super) fn response(ours: Response<Bytes>) -> HttpResponse {
    let (head, body) = ours.into_parts();
    let mut response = HttpResponse::with_body(old::StatusCode::OK, BoxBody::new(body));
    set_head(&mut response, head);
    response
}

/// Lets `change` edit the head of a response and, having read its start, replace its body.
pub(super) fn rewrite(
    response: HttpResponse,
    change: impl FnOnce(&mut response::Parts, &mut dyn FnMut() -> Vec<u8>) -> Option<Bytes>,
) -> HttpResponse {
    let mut head = head(&response);
    let (mut response, mut body) = response.into_parts();
    let mut text = || ready_text(|cx| body.as_pin_mut().poll_next(cx).map(|chunk| chunk?.ok()));
    let new = change(&mut head, &mut text);
    set_head(&mut response, head);
    response.set_body(new.map_or(body, BoxBody::new))
}
