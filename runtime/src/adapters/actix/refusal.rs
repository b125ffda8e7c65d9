//! Knows the errors of actix-web's own extractors by their types.

use actix_web::{
    Error, ResponseError,
    error::{
        ContentTypeError, InternalError, JsonPayloadError, PathError, PayloadError,
        QueryPayloadError, UrlencodedError,
    },
    http::StatusCode,
};

/// What the extractors of `String` and `Bytes` say. These errors have no types of their own.
const OF_A_PAYLOAD: [&str; 3] =
    ["Can not decode body", "Content-Type is expected", "Unexpected Content-Type"];

/// Whether an extractor refused the request with this error, so that the handler did not run.
pub(super) fn is_refusal(error: &Error) -> bool {
    let is_of_a_response = matches!(error.as_error(), Some(JsonPayloadError::Serialize(_)))
        || matches!(error.as_error(), Some(UrlencodedError::Serialize(_)));
    (is::<JsonPayloadError>(error) || is::<UrlencodedError>(error)) && !is_of_a_response
        || is::<QueryPayloadError>(error)
        || is::<PathError>(error)
        || is::<ContentTypeError>(error)
        || matches!(error.as_error(), Some(PayloadError::Overflow))
        // This is what `Path` gives if it has no error handler.
        || error.as_error::<InternalError<serde::de::value::Error>>().is_some()
            && error.as_response_error().status_code() == StatusCode::NOT_FOUND
        || error
            .as_error::<InternalError<&str>>()
            .is_some_and(|error| OF_A_PAYLOAD.contains(&&*error.to_string()))
}

/// An `error_handler` of an extractor's configuration usually wraps the error to choose the response.
fn is<E: ResponseError + 'static>(error: &Error) -> bool {
    error.as_error::<E>().is_some() || error.as_error::<InternalError<E>>().is_some()
}
