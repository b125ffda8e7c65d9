//! actix-web has its own message types, on an older `http` crate.

use std::{cell::RefMut, rc::Rc};

use actix_web::{
    Error, HttpMessage, HttpRequest, HttpResponse,
    body::{BoxBody, MessageBody},
    dev::{RequestHead, Service, ServiceRequest, ServiceResponse},
    error::InternalError,
    http as old,
    test::TestRequest,
};
use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, StatusCode, request, response};

use super::refusal::is_refusal;
use crate::{
    contract::{ErrorCode, Reporter, answered::UnscopedSuccess, scope::Scope},
    error::{Builtin, BuiltinError},
    middleware::layer::{Verbatim, old_body::OldBody},
};

/// The request's extension of this type, which `make` gives if there is none yet. actix-web 4.9 has no
/// method for that.
pub(super) fn extension<T: 'static>(
    request: &HttpRequest,
    make: impl FnOnce() -> T,
) -> RefMut<'_, T> {
    RefMut::map(request.extensions_mut(), |all| {
        if !all.contains::<T>() {
            all.insert(make());
        }
        all.get_mut().expect("it was there, or has been inserted")
    })
}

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
    if let Some(reporter @ Reporter(scope)) = extensions.get() {
        head.extensions.insert(scope.request_id().clone());
        head.extensions.insert(reporter.clone());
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
    if let Some(mark) = response.extensions().get::<ErrorCode>() {
        head.extensions.insert(mark.clone());
    }
    if let Some(mark) = response.extensions().get::<UnscopedSuccess>() {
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
    extensions.remove::<ErrorCode>();
    extensions.remove::<UnscopedSuccess>();
    head.extensions.remove::<ErrorCode>().map(|mark| extensions.insert(mark));
    head.extensions.remove::<UnscopedSuccess>().map(|mark| extensions.insert(mark));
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
    change: impl FnOnce(&mut response::Parts, &mut dyn OldBody) -> Option<Bytes>,
) -> HttpResponse {
    let mut head = head(&response);
    let (mut response, mut body) = response.into_parts();
    let new = change(&mut head, &mut body);
    set_head(&mut response, head);
    response.set_body(new.map_or(body, BoxBody::new))
}

/// What goes back up with a response: the request, or the error that came in place of both.
///
/// The router panics on a request that has a clone, so middleware keeps none. Without a request there
/// can be no `ServiceResponse`, and the envelope travels in an error.
pub(super) struct WayBack(Result<HttpRequest, Error>);

impl WayBack {
    pub(super) fn lost(cause: BuiltinError) -> Self {
        Self(Err(cause.into()))
    }

    pub(super) fn request(&self) -> Option<&HttpRequest> {
        self.0.as_ref().ok()
    }

    pub(super) fn join(self, response: HttpResponse) -> Result<ServiceResponse, Error> {
        match self.0 {
            Ok(request) => Ok(ServiceResponse::new(request, response)),
            Err(cause) => Err(InternalError::from_response(cause, response).into()),
        }
    }
}

/// What middleware outside needs of a request in order to add CORS headers or log a line. It sees no
/// response that travels in an error, so the layer makes a request of this where the real one is gone.
pub(super) struct StandIn(RequestHead);

impl StandIn {
    pub(super) fn of(request: &ServiceRequest) -> Self {
        Self(request.head().clone())
    }

    /// An error of other middleware stays one, unless a browser must read it.
    pub(super) fn fill(self, way_back: WayBack, is_ours: bool) -> WayBack {
        let RequestHead { method, uri, version, headers, peer_addr, .. } = self.0;
        if way_back.0.is_ok() || !is_ours && !headers.contains_key(old::header::ORIGIN) {
            return way_back;
        }
        let mut request = TestRequest::default().method(method).version(version);
        request = peer_addr.into_iter().fold(request, TestRequest::peer_addr);
        let mut request = request.to_srv_request();
        (request.head_mut().uri, request.head_mut().headers) = (uri, headers);
        WayBack(Ok(request.into_parts().0))
    }
}

/// Calls a service. An error is rendered in here, so it is in the scope that polls this.
pub(super) async fn call<S, B>(service: Rc<S>, request: ServiceRequest) -> (HttpResponse, WayBack)
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error>,
    B: MessageBody + 'static,
{
    settle(service.call(request).await.map(ServiceResponse::map_into_boxed_body))
}

/// Makes a response of whatever a service gave. Call it in the request's scope.
pub(super) fn settle(output: Result<ServiceResponse, Error>) -> (HttpResponse, WayBack) {
    let (response, way_back) = match output.map(ServiceResponse::into_parts) {
        Ok((request, response)) => (response, WayBack(Ok(request))),
        Err(error) => (error.error_response(), WayBack(Err(error))),
    };
    let error = way_back.0.as_ref().err().or(response.error());
    if error.is_some_and(is_refusal) {
        Scope::current().iter().for_each(Scope::note_refusal);
    }
    // actix-web sends some I/O errors as a 403 or a 404 with their text, which can name a file.
    let cause = error.and_then(Error::as_error::<std::io::Error>);
    let Some(cause) = cause.filter(|_| {
        response.status().is_client_error() && !response.extensions().contains::<ErrorCode>()
    }) else {
        return (response, way_back);
    };
    tracing::warn!(target: "api_envelope", %cause, "the text of an I/O error was withheld");
    (response.set_body(BoxBody::new(())), way_back)
}

/// What [`call`] gave or, after a panic or a timeout, what `respond` makes of that.
pub(super) fn split(
    outcome: Result<(HttpResponse, WayBack), BuiltinError>,
    respond: impl FnOnce(&BuiltinError) -> Response<Bytes>,
) -> (HttpResponse, WayBack) {
    outcome.unwrap_or_else(|error| (response(respond(&error)), WayBack::lost(error)))
}
