use std::io;

use http::{HeaderMap, HeaderValue};

use super::{Envelope, Style, headers::JSON};

/// An error shape that is written by code, for what no [template](crate::style) can say.
///
/// The status, the request id, the retry headers and the logging stay the library's.
///
/// ```
/// use api_envelope::{Builtin, BuiltinError, Contract, CustomStyle, Envelope, RequestId, Style};
///
/// struct Legacy;
///
/// impl CustomStyle for Legacy {
///     fn name(&self) -> &str {
///         "legacy"
///     }
///
///     fn write_error(&self, envelope: &Envelope<'_>, out: &mut Vec<u8>) -> std::io::Result<()> {
///         #[derive(serde::Serialize)]
///         struct Body<'a> {
///             reason: &'a str,
///             text: &'a str,
///         }
///         let error = envelope.error();
///         Ok(serde_json::to_writer(out, &Body { reason: error.code(), text: error.message() })?)
///     }
/// }
///
/// let contract = Contract::new(Style::Custom(&Legacy));
/// let response = contract.response(&BuiltinError::new(Builtin::RateLimited), &RequestId::new());
/// assert_eq!(response.body(), r#"{"reason":"RATE_LIMITED","text":"Too many requests."}"#);
/// ```
pub trait CustomStyle: Send + Sync {
    /// Names the style in the lock file. Change it when the shape changes.
    fn name(&self) -> &str;

    /// Appends the body, which must be JSON. If this fails, the failure is logged and the error
    /// is sent in the [`base`](Self::base) style.
    fn write_error(&self, envelope: &Envelope<'_>, out: &mut Vec<u8>) -> io::Result<()>;

    /// The built-in style that gives this one its built-in codes and its successes, and so decides
    /// whether it has an `ok` flag. The default is [`Style::Nested`].
    fn base(&self) -> Style {
        Style::Nested
    }

    /// The content type of an error. The default is `application/json`.
    fn content_type(&self) -> HeaderValue {
        HeaderValue::from_static(JSON)
    }

    /// The JSON Schema of the body, as JSON text, for OpenAPI. The default describes any object.
    fn json_schema(&self) -> Option<&str> {
        None
    }

    /// The TypeScript type of the body, which can use `ErrorCode`. The default is `unknown`.
    fn typescript(&self) -> Option<&str> {
        None
    }

    /// Adds headers of the style's own to an error. A `content-type` among them is this error's.
    fn write_headers(&self, envelope: &Envelope<'_>, headers: &mut HeaderMap) {
        let _ = (envelope, headers);
    }
}
