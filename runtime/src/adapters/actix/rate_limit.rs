//! Rate limits as actix-web middleware.

use actix_web::HttpMessage;

use super::{convert, middleware};
use crate::middleware::rate_limit::{Counted, RateLimit};

middleware!(RateLimit, |limiter, inner, request| {
    let mut counted: Counted = request.extensions_mut().remove().unwrap_or_default();
    let (verdict, fields) = match convert::request_head(request.request()) {
        Ok(head) => limiter.check_request(&head, &mut counted).await,
        Err(refusal) => return Ok(request.error_response(refusal)),
    };
    request.extensions_mut().insert(counted);
    let mut response = match verdict {
        Ok(()) => inner.call(request).await?.map_into_boxed_body(),
        Err(refusal) => request.error_response(refusal),
    };
    if !fields.is_empty() {
        let mut head = convert::head(response.response());
        fields.add_to(&mut head.headers);
        convert::set_head(response.response_mut(), head);
    }
    Ok(response)
});
