//! The errors that the library answers by itself.

use std::{borrow::Cow, error::Error, fmt, time::Duration};

use http::StatusCode;

use super::{ApiError, Codes, Facts, Retry};

/// How a style spells the built-in codes: a column of the table below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Spelling {
    Nested,
    OkFlag,
    ErrorList,
    Specific,
    /// `Specific` in upper case.
    SpecificUpper,
}

impl Spelling {
    /// Puts a lower-case name in this spelling's case.
    pub(crate) fn recase(self, name: &str) -> String {
        match self {
            Self::Nested | Self::OkFlag | Self::SpecificUpper => name.to_ascii_uppercase(),
            Self::ErrorList | Self::Specific => name.to_owned(),
        }
    }
}

macro_rules! builtins {
    ($($(#[$doc:meta])* $name:ident: $status:literal, $codes:expr, $message:literal;)*) => {
        /// A cause of failure that every API has. Each style has its own code for it, and a
        /// contract can [override](crate::Contract::builtin_code) that.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Builtin {
            $($(#[$doc])* $name,)*
        }

        impl Builtin {
            /// In the order of declaration, so `kind as usize` is an index.
            pub(crate) const ALL: &[Self] = &[$(Self::$name),*];

            const fn row(self) -> (u16, [&'static str; 4], &'static str) {
                match self {
                    $(Self::$name => ($status, $codes, $message),)*
                }
            }
        }
    };
}

builtins! {
    /// The body, the query, the path or `limit` is malformed.
    InvalidInput: 400, ["INVALID_INPUT", "BAD_REQUEST", "bad_request", "invalid_input"],
        "The request is malformed.";
    /// A required field or header is missing.
    MissingField: 400, ["INVALID_INPUT", "BAD_REQUEST", "bad_request", "parameter_missing"],
        "A required field or header is missing.";
    /// The request has a field that the endpoint does not take.
    UnknownField: 400, ["INVALID_INPUT", "BAD_REQUEST", "bad_request", "unknown_field"],
        "The request has an unknown field.";
    /// A field has the wrong type.
    InvalidType: 400, ["INVALID_INPUT", "BAD_REQUEST", "bad_request", "invalid_type"],
        "A field has the wrong type.";
    /// A cursor is damaged, expired or from another list.
    InvalidCursor: 400, ["INVALID_INPUT", "BAD_REQUEST", "bad_request", "invalid_cursor"],
        "The cursor is not valid.";
    /// An idempotency key is over the length limit.
    IdempotencyKeyTooLong: 400, ["INVALID_INPUT", "BAD_REQUEST", "bad_request", "idempotency_key_too_long"],
        "The idempotency key is too long.";
    /// A validation rule failed: 422 in `Typed`, `Flat`, `Drf` and `Problem`, else 400.
    ValidationFailed: 400, ["INVALID_INPUT", "BAD_REQUEST", "bad_request", "unprocessable_content"],
        "A value breaks a validation rule.";
    /// The request has no valid credentials.
    Unauthenticated: 401, ["UNAUTHENTICATED", "UNAUTHORIZED", "unauthorized", "unauthorized"],
        "The request has no valid credentials.";
    /// The caller may not do this.
    Forbidden: 403, ["FORBIDDEN", "FORBIDDEN", "forbidden", "forbidden"],
        "The caller is not allowed to do this.";
    /// There is no such route or resource.
    NotFound: 404, ["NOT_FOUND", "NOT_FOUND", "not_found", "not_found"],
        "Nothing was found at this address.";
    /// The route does not take this method.
    MethodNotAllowed: 405, ["METHOD_NOT_ALLOWED", "METHOD_NOT_ALLOWED", "method_not_allowed", "method_not_allowed"],
        "This address does not take this method.";
    /// An idempotency key was reused for another request.
    IdempotencyConflict: 409, ["IDEMPOTENCY_CONFLICT", "IDEMPOTENCY_CONFLICT", "idempotency_conflict", "idempotency_conflict"],
        "The idempotency key was already used for a different request.";
    /// The first request with an idempotency key is still running. Transient.
    IdempotencyInProgress: 409, ["IDEMPOTENCY_IN_PROGRESS", "IDEMPOTENCY_IN_PROGRESS", "idempotency_in_progress", "idempotency_in_progress"],
        "The first request with this idempotency key is still running.";
    /// The body is over the size limit.
    PayloadTooLarge: 413, ["PAYLOAD_TOO_LARGE", "PAYLOAD_TOO_LARGE", "payload_too_large", "payload_too_large"],
        "The request body is too large.";
    /// The body has a content type that the endpoint does not take.
    UnsupportedMediaType: 415, ["UNSUPPORTED_MEDIA_TYPE", "UNSUPPORTED_MEDIA_TYPE", "unsupported_media_type", "unsupported_media_type"],
        "The request body has an unsupported content type.";
    /// The caller is over a rate limit.
    RateLimited: 429, ["RATE_LIMITED", "RATE_LIMITED", "rate_limited", "too_many_requests"],
        "Too many requests.";
    /// An internal error or a panic.
    Internal: 500, ["INTERNAL", "INTERNAL_ERROR", "internal_error", "internal_server_error"],
        "An internal error occurred.";
    /// A service that this one depends on failed.
    Upstream: 502, ["UPSTREAM_ERROR", "UPSTREAM_ERROR", "upstream_error", "bad_gateway"],
        "An upstream service failed.";
    /// The service cannot take the request now.
    Unavailable: 503, ["UNAVAILABLE", "SERVICE_UNAVAILABLE", "service_unavailable", "service_unavailable"],
        "The service is unavailable.";
    /// The request ran past its time limit.
    Timeout: 504, ["TIMEOUT", "TIMEOUT", "timeout", "gateway_timeout"],
        "The request timed out.";
}

impl Builtin {
    /// The cause that a status with no body stands for, if there is just one.
    pub(crate) fn for_status(status: StatusCode) -> Option<Self> {
        if status == StatusCode::CONFLICT {
            return None;
        }
        Self::ALL.iter().copied().find(|kind| kind.row().0 == status.as_u16())
    }

    pub(crate) fn code(self, spelling: Spelling) -> String {
        let codes = self.row().1;
        spelling.recase(codes[(spelling as usize).min(codes.len() - 1)])
    }

    pub(crate) const fn nested_code(self) -> &'static str {
        self.row().1[Spelling::Nested as usize]
    }

    pub(crate) fn status(self, spelling: Spelling) -> StatusCode {
        match (self, spelling) {
            (Self::ValidationFailed, Spelling::Specific | Spelling::SpecificUpper) => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            _ => StatusCode::from_u16(self.row().0).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR),
        }
    }

    /// The class belongs to the cause: it stays when a contract overrides the status.
    pub(crate) fn retry(self) -> Retry {
        match self {
            Self::IdempotencyInProgress => Retry::Transient,
            _ => Retry::for_status(self.status(Spelling::Nested)),
        }
    }

    pub(crate) const fn message(self) -> &'static str {
        self.row().2
    }

    pub(crate) fn details(self) -> &'static [&'static str] {
        match self {
            Self::ValidationFailed => &["rule"],
            _ => &[],
        }
    }
}

/// A [`Builtin`] error, as the library raises it and as your own middleware can.
///
/// ```
/// use api_envelope::{Builtin, BuiltinError, Contract, RequestId, Style};
///
/// let error = BuiltinError::new(Builtin::Unauthenticated).with_message("The token has expired.");
/// let response = Contract::new(Style::OkFlag).response(&error, &RequestId::new());
/// assert_eq!(
///     response.body(),
///     r#"{"ok":false,"error":{"code":"UNAUTHORIZED","message":"The token has expired."}}"#
/// );
/// ```
#[derive(Debug)]
pub struct BuiltinError(Box<Parts>);

#[derive(Debug)]
struct Parts {
    kind: Builtin,
    message: Cow<'static, str>,
    /// Whether the user wrote it. A contract can reword any other.
    is_users: bool,
    param: Option<Cow<'static, str>>,
    hint: Option<Cow<'static, str>>,
    rule: Option<Cow<'static, str>>,
    /// Those of the rule, as a JSON object.
    bounds: Option<String>,
    retry: Retry,
    retry_after: Option<Duration>,
    source: Option<Box<dyn Error + Send + Sync>>,
}

impl BuiltinError {
    /// An error of this kind, with its stock message.
    pub fn new(kind: Builtin) -> Self {
        Self(Box::new(Parts {
            kind,
            message: kind.message().into(),
            is_users: false,
            param: None,
            hint: None,
            rule: None,
            bounds: None,
            retry: kind.retry(),
            retry_after: None,
            source: None,
        }))
    }

    /// An internal error whose cause goes to the log.
    pub(crate) fn internal(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self::new(Builtin::Internal).with_source(cause)
    }

    /// Replaces the message. The client sees it, whatever the status.
    #[must_use]
    pub fn with_message(mut self, message: impl Into<Cow<'static, str>>) -> Self {
        self.0.is_users = true;
        self.because(message)
    }

    /// Replaces the message with the library's own words.
    pub(crate) fn because(mut self, message: impl Into<Cow<'static, str>>) -> Self {
        self.0.message = message.into();
        self
    }

    /// Names the place in the request that is at fault, such as `lines[3].sku`.
    #[must_use]
    pub fn with_param(mut self, param: impl Into<Cow<'static, str>>) -> Self {
        self.0.param = Some(param.into());
        self
    }

    /// Tells the client what to do about it.
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<Cow<'static, str>>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Sets `retry-after`.
    #[must_use]
    pub fn with_retry_after(mut self, wait: Duration) -> Self {
        self.0.retry_after = Some(wait);
        self
    }

    /// Attaches the cause. A 5xx logs it; no client sees it.
    #[must_use]
    pub fn with_source(mut self, source: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        self.0.source = Some(source.into());
        self
    }

    /// Tells the client not to send the request again, whatever the class of this kind is.
    #[cfg(feature = "idempotency")]
    pub(crate) fn never_retried(mut self) -> Self {
        self.0.retry = Retry::Permanent;
        self
    }

    #[cfg(feature = "validator")]
    pub(crate) fn with_rule(mut self, rule: String, bounds: Option<String>) -> Self {
        (self.0.rule, self.0.bounds) = (Some(rule.into()), bounds);
        self
    }

    /// Which built-in error this is.
    pub fn kind(&self) -> Builtin {
        self.0.kind
    }

    /// The place in the request that is at fault.
    pub fn param(&self) -> Option<&str> {
        self.0.param.as_deref()
    }
}

impl From<Builtin> for BuiltinError {
    fn from(kind: Builtin) -> Self {
        Self::new(kind)
    }
}

impl From<BuiltinError> for Box<dyn ApiError + Send + Sync> {
    fn from(error: BuiltinError) -> Self {
        Box::new(error)
    }
}

impl fmt::Display for BuiltinError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl Error for BuiltinError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}

#[diagnostic::do_not_recommend]
impl ApiError for BuiltinError {
    fn code(&self) -> &str {
        self.0.kind.nested_code()
    }

    fn status(&self) -> StatusCode {
        self.0.kind.status(Spelling::Nested)
    }

    fn retry(&self) -> Retry {
        self.0.retry
    }

    fn retry_after(&self) -> Option<Duration> {
        self.0.retry_after
    }

    fn describe(&self, facts: &mut Facts) {
        facts.builtin(self.0.kind).message(&self.0.message).detail("rule", &self.0.rule);
        facts.report().is_users_message = self.0.is_users;
        if let Some(bounds) = &self.0.bounds {
            facts.report().set_bounds(bounds);
        }
        if let Some(param) = &self.0.param {
            facts.param(param);
        }
        if let Some(hint) = &self.0.hint {
            facts.hint(hint);
        }
    }

    fn codes(codes: &mut Codes) {
        codes.builtins.extend(Builtin::ALL);
    }
}
