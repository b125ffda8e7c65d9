//! Successes as `http` responses, for each framework to convert.

use bytes::Bytes;
use http::{HeaderValue, Response, header};
use serde::Serialize;

use crate::{
    contract::{
        Contract,
        answered::UnscopedSuccess,
        scope::{Scope, UNSCOPED, error_response},
    },
    envelope::{Style, headers::REQUEST_ID},
    error::{BuiltinError, RequestId},
    page::Page,
};

/// The response to a value that a handler returned.
pub(super) fn success_response<T: Serialize + ?Sized>(value: &T) -> Response<Bytes> {
    respond(true, |style| style.success(value))
}

/// The response to a page that a handler returned.
pub(super) fn page_response<T: Serialize>(page: &Page<T>) -> Response<Bytes> {
    let link = match page.link_to_send() {
        Ok(link) => link,
        Err(error) => return error_response(&error),
    };
    let can_be_wrapped = Style::OkFlag.around_pages(page.style()).has_ok_flag();
    let mut response = respond(can_be_wrapped, |style| {
        style.around_pages(page.style()).success_of(|out| page.write_json(out))
    });
    if response.status().is_success()
        && let Some(Ok(link)) = link.map(HeaderValue::try_from)
    {
        contract_of(&Scope::current()).0.headers.set(header::LINK, link, response.headers_mut());
    }
    response
}

fn contract_of(scope: &Option<Scope>) -> &Contract {
    scope.as_ref().map_or(&*UNSCOPED, Scope::contract)
}

fn respond(
    can_be_wrapped: bool,
    render: impl FnOnce(Style) -> Result<Response<Bytes>, BuiltinError>,
) -> Response<Bytes> {
    let scope = Scope::current();
    let mut response = match render(contract_of(&scope).0.style) {
        Ok(response) => response,
        Err(error) => return error_response(&error),
    };
    if scope.is_none() {
        let bare = UnscopedSuccess(can_be_wrapped.then(|| response.body().clone()));
        response.extensions_mut().insert(bare);
        response.headers_mut().insert(REQUEST_ID, RequestId::new().header_value().clone());
    }
    response
}
