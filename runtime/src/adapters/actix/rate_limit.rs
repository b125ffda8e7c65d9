//! Rate limits as actix-web middleware.

use super::{convert, middleware};
use crate::RateLimit;

middleware!(RateLimit, |limiter, inner, request| {
    let verdict = async { limiter.check_request(&convert::request_head(request.request())?).await };
    match verdict.await {
        Ok(()) => inner.call(request).await.map(ServiceResponse::map_into_boxed_body),
        Err(refusal) => Ok(request.error_response(refusal)),
    }
});
