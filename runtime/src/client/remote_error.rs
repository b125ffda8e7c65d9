use std::{error::Error, fmt, time::Duration};

use bytes::Bytes;
use http::{HeaderMap, StatusCode};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::{decode, wait};
use crate::{
    error::{ApiError, Builtin, Facts, Retry, status},
    template::shadows,
};

/// An error that another service answered with.
///
/// It is itself an [`ApiError`] that answers as the built-in upstream failure: its text goes to the log
/// and never to your own clients. Keep it in a `transparent` variant to pass it on.
///
/// ```
/// use api_envelope::{Retry, client::RemoteError, http::{HeaderMap, StatusCode}};
///
/// let body = br#"{"error":{"code":"APP_NOT_FOUND","message":"No such app.","details":{"id":7}}}"#;
/// let error = RemoteError::decode(StatusCode::NOT_FOUND, &HeaderMap::new(), body);
/// assert_eq!((error.code(), error.retry()), (Some("APP_NOT_FOUND"), Retry::Permanent));
/// assert_eq!(error.details::<serde_json::Value>().unwrap()["id"], 7);
/// ```
#[derive(Clone, Debug)]
pub struct RemoteError(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    status: StatusCode,
    retry: Retry,
    retry_after: Option<Duration>,
    request_id: Option<String>,
    code_in_header: Option<String>,
    /// Never empty.
    items: Vec<ErrorItem>,
    body: Bytes,
}

/// One of the errors in a [`RemoteError`].
#[derive(Clone, Debug, PartialEq)]
pub struct ErrorItem {
    pub(super) code: Option<String>,
    pub(super) message: String,
    pub(super) param: Option<String>,
    pub(super) hint: Option<String>,
    /// Null if there are none.
    pub(super) details: Value,
    /// The members of `details` that were read as the param or the hint.
    pub(super) lifted: Map<String, Value>,
}

impl ErrorItem {
    /// The code, whether or not you know it.
    pub fn code(&self) -> Option<&str> {
        self.code.as_deref()
    }

    /// The message, or the status's phrase if there is none.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place in the request that is at fault.
    pub fn param(&self) -> Option<&str> {
        self.param.as_deref()
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }

    /// The details as a `T`, if there are any and they fit.
    pub fn details<T: DeserializeOwned>(&self) -> Option<T> {
        let own = Some(&self.details).filter(|details| !details.is_null());
        own.and_then(|details| T::deserialize(details).ok()).or_else(|| {
            // In two styles a lone detail named `field` or `hint` looks like the param or the hint.
            let mut all = Some(self.lifted.clone()).filter(|lifted| !lifted.is_empty())?;
            all.extend(self.details.as_object().cloned().unwrap_or_default());
            T::deserialize(Value::Object(all)).ok()
        })
    }

    /// The details as a `T`, for a caller that knows which details the code has. An error that has none counts
    /// as an empty object.
    ///
    /// Some styles put the param or the hint among the details, under names such as `field` and `hint`. Such a
    /// member is given to `T` only if its name is one of `names`, and no detail has that name already.
    pub fn details_with<T: DeserializeOwned>(&self, names: &[&str]) -> Option<T> {
        let mut all: Map<String, Value> = match &self.details {
            Value::Null => Map::new(),
            details => details.as_object()?.clone(),
        };
        for (name, value) in self.lifted.iter().filter(|(name, _)| names.contains(&name.as_str())) {
            // A detail `field_` lost its `_` when `field` was taken for the param, and gets it back.
            let longer = format!("{name}_");
            if !all.contains_key(name) || names.contains(&longer.as_str()) {
                let restore = |(own, value): (String, Value)| match shadows(&own, name)
                    && own.len() >= name.len()
                {
                    true => (own + "_", value),
                    false => (own, value),
                };
                all = all.into_iter().map(restore).collect();
                all.insert(name.clone(), value.clone());
            }
        }
        T::deserialize(Value::Object(all)).ok()
    }
}

impl RemoteError {
    /// Reads any response as an error: each of this crate's styles without being told which, other
    /// APIs' JSON, and a proxy's HTML or nothing at all. It never fails. Of a body over 1 MiB it reads
    /// nothing.
    pub fn decode(status: StatusCode, headers: &HeaderMap, body: &[u8]) -> Self {
        let (items, request_id) = decode::read(status, headers, body);
        Self(Box::new(Parts {
            status,
            retry: wait::class(status, headers),
            retry_after: wait::retry_after(headers),
            request_id: request_id
                .or_else(|| Some(wait::header(headers, "x-request-id")?.to_owned())),
            code_in_header: wait::header(headers, "x-error-code").map(str::to_owned),
            items,
            body: Bytes::copy_from_slice(if body.len() > decode::MAX_ERROR_BYTES {
                &[]
            } else {
                body
            }),
        }))
    }

    /// `Ok` for a success. A 2xx is an error too if its body has `"ok":false` and an error, unless
    /// its headers show that it is this crate's answer to a success.
    pub fn check(status: StatusCode, headers: &HeaderMap, body: &[u8]) -> Result<(), Self> {
        if status.is_success() && !decode::is_semantic_error(headers, body) {
            Ok(())
        } else {
            Err(Self::decode(status, headers, body))
        }
    }

    /// The status of the response: 200 for a semantic error.
    pub fn status(&self) -> StatusCode {
        self.0.status
    }

    /// The body as it came, with all that no getter has. It is empty if it was over 1 MiB.
    pub fn body(&self) -> &[u8] {
        &self.0.body
    }

    /// The class that the headers state. Otherwise it is transient if it has a `retry-after` or a status
    /// of 520 to 524 or 529, and else that of the status.
    pub fn retry(&self) -> Retry {
        self.0.retry
    }

    /// The wait that `retry-after` asks for, whether as seconds or as a date.
    pub fn retry_after(&self) -> Option<Duration> {
        self.0.retry_after
    }

    /// The id that the other service gave the request.
    pub fn request_id(&self) -> Option<&str> {
        self.0.request_id.as_deref()
    }

    /// Every error of the response. There is at least one.
    pub fn errors(&self) -> &[ErrorItem] {
        &self.0.items
    }

    /// The first error's [code](ErrorItem::code).
    pub fn code(&self) -> Option<&str> {
        self.0.items[0].code()
    }

    /// The first error's [message](ErrorItem::message).
    pub fn message(&self) -> &str {
        self.0.items[0].message()
    }

    /// The first error's [param](ErrorItem::param).
    pub fn param(&self) -> Option<&str> {
        self.0.items[0].param()
    }

    /// The first error's [hint](ErrorItem::hint).
    pub fn hint(&self) -> Option<&str> {
        self.0.items[0].hint()
    }

    /// The first error's [details](ErrorItem::details).
    pub fn details<T: DeserializeOwned>(&self) -> Option<T> {
        self.0.items[0].details()
    }

    /// Whether it is a 401.
    pub fn is_unauthorized(&self) -> bool {
        self.is(StatusCode::UNAUTHORIZED)
    }

    /// Whether it is a 403.
    pub fn is_forbidden(&self) -> bool {
        self.is(StatusCode::FORBIDDEN)
    }

    /// Whether it is a 404.
    pub fn is_not_found(&self) -> bool {
        self.is(StatusCode::NOT_FOUND)
    }

    /// Whether it is a 409.
    pub fn is_conflict(&self) -> bool {
        self.is(StatusCode::CONFLICT)
    }

    /// Whether it is a 429.
    pub fn is_rate_limited(&self) -> bool {
        self.is(StatusCode::TOO_MANY_REQUESTS)
    }

    pub(super) fn code_in_header(&self) -> Option<&str> {
        self.0.code_in_header.as_deref()
    }

    /// A semantic error has lost its status, but can have that status's usual code.
    fn is(&self, wanted: StatusCode) -> bool {
        let is_usual = |code: &str| {
            status::is_name(wanted, code)
                || Builtin::for_status(wanted)
                    .is_some_and(|kind| kind.nested_code().eq_ignore_ascii_case(code))
        };
        self.0.status == wanted || self.0.status.is_success() && self.code().is_some_and(is_usual)
    }
}

impl fmt::Display for RemoteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0.status.as_u16())?;
        self.code().iter().try_for_each(|code| write!(f, " {code}"))?;
        write!(f, ": {}", self.message())?;
        self.request_id().iter().try_for_each(|id| write!(f, " (request {id})"))
    }
}

impl Error for RemoteError {}

/// Makes a type answer as the built-in upstream failure.
macro_rules! upstream_failure {
    ($error:ty) => {
        #[diagnostic::do_not_recommend]
        impl ApiError for $error {
            fn code(&self) -> &str {
                Builtin::Upstream.nested_code()
            }

            fn status(&self) -> StatusCode {
                StatusCode::BAD_GATEWAY
            }

            fn describe(&self, facts: &mut Facts) {
                facts.builtin(Builtin::Upstream);
            }

            fn codes(codes: &mut $crate::Codes) {
                codes.builtins.push(Builtin::Upstream);
            }
        }

        impl From<$error> for Box<dyn ApiError + Send + Sync> {
            fn from(error: $error) -> Self {
                Box::new(error)
            }
        }

        $crate::__private::impl_frameworks!([] [$error] []);
    };
}
#[cfg(feature = "reqwest")]
pub(super) use upstream_failure;

upstream_failure!(RemoteError);
