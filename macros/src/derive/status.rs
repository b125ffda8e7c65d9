//! Statuses and retry classes. The macro needs their values to find conflicts.

use proc_macro2::TokenTree;

use super::constant::{self, Given};
use crate::{
    args::{Arg, Form, Reading, Refusal},
    mistakes::{edit_distance, nearest},
};

/// The constants of `http::StatusCode`, and the two names that RFC 9110 changed.
const NAMES: [(&str, u16); 42] = [
    ("BAD_REQUEST", 400),
    ("UNAUTHORIZED", 401),
    ("PAYMENT_REQUIRED", 402),
    ("FORBIDDEN", 403),
    ("NOT_FOUND", 404),
    ("METHOD_NOT_ALLOWED", 405),
    ("NOT_ACCEPTABLE", 406),
    ("PROXY_AUTHENTICATION_REQUIRED", 407),
    ("REQUEST_TIMEOUT", 408),
    ("CONFLICT", 409),
    ("GONE", 410),
    ("LENGTH_REQUIRED", 411),
    ("PRECONDITION_FAILED", 412),
    ("CONTENT_TOO_LARGE", 413),
    ("PAYLOAD_TOO_LARGE", 413),
    ("URI_TOO_LONG", 414),
    ("UNSUPPORTED_MEDIA_TYPE", 415),
    ("RANGE_NOT_SATISFIABLE", 416),
    ("EXPECTATION_FAILED", 417),
    ("IM_A_TEAPOT", 418),
    ("MISDIRECTED_REQUEST", 421),
    ("UNPROCESSABLE_CONTENT", 422),
    ("UNPROCESSABLE_ENTITY", 422),
    ("LOCKED", 423),
    ("FAILED_DEPENDENCY", 424),
    ("TOO_EARLY", 425),
    ("UPGRADE_REQUIRED", 426),
    ("PRECONDITION_REQUIRED", 428),
    ("TOO_MANY_REQUESTS", 429),
    ("REQUEST_HEADER_FIELDS_TOO_LARGE", 431),
    ("UNAVAILABLE_FOR_LEGAL_REASONS", 451),
    ("INTERNAL_SERVER_ERROR", 500),
    ("NOT_IMPLEMENTED", 501),
    ("BAD_GATEWAY", 502),
    ("SERVICE_UNAVAILABLE", 503),
    ("GATEWAY_TIMEOUT", 504),
    ("HTTP_VERSION_NOT_SUPPORTED", 505),
    ("VARIANT_ALSO_NEGOTIATES", 506),
    ("INSUFFICIENT_STORAGE", 507),
    ("LOOP_DETECTED", 508),
    ("NOT_EXTENDED", 510),
    ("NETWORK_AUTHENTICATION_REQUIRED", 511),
];

pub(super) fn named(word: &str) -> Option<u16> {
    NAMES.iter().find(|(name, _)| *name == word).map(|(_, status)| *status)
}

pub(super) fn parse(arg: &Arg) -> Reading<Given<u16>> {
    const TAKES: &str = "a number from 400 to 599, or a name such as `NOT_FOUND`";
    let tokens =
        arg.value.clone().into_iter().take_while(|token| !matches!(token, TokenTree::Literal(_)));
    if let Some(TokenTree::Ident(word)) = tokens.last().filter(|_| arg.form == Form::Value) {
        let word = word.to_string();
        let is_stock =
            arg.value.to_string().replace(' ', "").ends_with(&format!("StatusCode::{word}"));
        let slips = if word.len() < 8 { 1 } else { 2 };
        let is_typo = arg.token().is_some()
            && NAMES.iter().any(|(name, _)| edit_distance(name, &word) <= slips);
        return match (named(&word), constant::path(arg).filter(|_| !is_typo)) {
            (Some(status), _) if arg.token().is_some() => Ok(Given::known(status)),
            (value, Some(path)) => {
                Ok(Given { value: value.filter(|_| is_stock), path: Some(path) })
            }
            (Some(_), None) => arg.refuse(format_args!("write the name alone: `status = {word}`")),
            (None, None) => match nearest(&word, NAMES.map(|(name, _)| name)) {
                Some(near) => {
                    arg.refuse(format_args!("unknown status `{word}`; did you mean `{near}`?"))
                }
                None => Err(Refusal::Takes(TAKES)),
            },
        };
    }
    match arg.number::<u64>(TAKES)? {
        status @ 400..=599 => Ok(Given::known(status as u16)),
        200 => arg.refuse(
            "the status of an error is 400 to 599; to send it with 200 in the styles that have an \
             `ok` flag, write its real status and add `semantic`",
        ),
        300..=399 => arg.refuse(
            "the status of an error is 400 to 599; return a redirect from the handler instead",
        ),
        other => arg.refuse(format_args!(
            "the status of an error is 400 to 599, not {other}; write one such as `status = 404`"
        )),
    }
}

/// The values are those of a row's flags in the runtime.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Retry {
    Transient = 0,
    Conditional = 1,
    Permanent = 2,
}

impl Retry {
    const ALL: [Self; 3] = [Self::Transient, Self::Conditional, Self::Permanent];

    /// The same as `Retry::for_status` in the runtime.
    pub(super) fn for_status(status: u16) -> Self {
        match status {
            408 | 425 | 429 | 500 | 502 | 503 | 504 => Self::Transient,
            409 | 412 | 423 | 428 => Self::Conditional,
            _ => Self::Permanent,
        }
    }

    pub(super) fn name(self) -> &'static str {
        ["transient", "conditional", "permanent"][self as usize]
    }

    pub(super) fn parse(arg: &Arg) -> Reading<Self> {
        let word = arg.value.to_string();
        let known =
            Self::ALL.into_iter().find(|class| arg.token().is_some() && class.name() == word);
        let meant = || match word.as_str() {
            "false" | "never" | "no" | "none" => Some("permanent"),
            "true" | "always" | "yes" => Some("transient"),
            word => nearest(word, Self::ALL.map(Self::name)),
        };
        match known.ok_or_else(meant) {
            Ok(class) => Ok(class),
            Err(Some(class)) => arg.refuse(format_args!("write `retry = {class}`")),
            Err(None) if word.parse::<u64>().is_ok() => arg.refuse(format_args!(
                "`retry` is a class, such as `retry = transient`; for a wait write `retry_after = {word}`"
            )),
            Err(None) => Err(Refusal::Takes("`transient`, `conditional` or `permanent`")),
        }
    }
}
