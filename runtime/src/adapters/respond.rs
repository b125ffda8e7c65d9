//! Successes as `http` responses, for each framework to convert.

use bytes::Bytes;
use http::{HeaderValue, Response, header};
use serde_core::Serialize;

use crate::{
    Page, RequestId,
    contract::scope::{Mark, Scope, UNSCOPED, error_response},
    envelope::headers::REQUEST_ID,
};

/// The response to a value that a handler returned.
pub(super) fn success_response<T: Serialize + ?Sized>(value: &T) -> Response<Bytes> {
    let scope = Scope::current();
    let style = scope.as_ref().map_or(&*UNSCOPED, Scope::contract).0.style;
    let mut response = match style.success(value) {
        Ok(response) => response,
        Err(error) => return error_response(&error),
    };
    if scope.is_none() {
        let bare = Mark::Success(response.body().clone());
        response.extensions_mut().insert(bare);
        response.headers_mut().insert(REQUEST_ID, RequestId::new().header_value().clone());
    }
    response
}

/// The response to a page that a handler returned.
pub(super) fn page_response<T: Serialize>(page: &Page<T>) -> Response<Bytes> {
    let mut response = success_response(page);
    if response.status().is_success()
        && let Some(Ok(link)) = page.link().map(HeaderValue::try_from)
    {
        Scope::current().unwrap_or_default().headers().set(
            header::LINK,
            link,
            response.headers_mut(),
        );
    }
    response
}
