use std::{borrow::Cow, error::Error, fmt};

use serde::de::{self, Expected, Unexpected};

use super::{
    tree::{
        bait_number,
        refusal::{self, Cause, Refusal, Subject},
    },
    wording,
};
use crate::{
    error::{Builtin, BuiltinError},
    json,
    text::{end_of, start_of},
};

/// The most of a request's own text that one param or message repeats.
const MAX_ECHO_BYTES: usize = 400;

/// Cuts the middle out of long text. The end stays because that is where serde says what it expected.
pub(crate) fn clip(text: &str) -> Cow<'_, str> {
    if text.len() <= MAX_ECHO_BYTES {
        return text.into();
    }
    let (head, tail) = (start_of(text, MAX_ECHO_BYTES / 2), end_of(text, MAX_ECHO_BYTES / 2));
    format!("{head}…{tail}").into()
}

/// Why input does not fit a type. As a serde error it learns the kind from the call that raises
/// it, so no text in a request can pass for another kind.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) kind: Builtin,
    pub(crate) place: Option<String>,
    pub(crate) reason: String,
    /// A sentence to follow the reason.
    pub(super) advice: &'static str,
    /// Whether `place` is whole. That of a missing field is at first only its name.
    pub(super) is_placed: bool,
    /// Whether every other reading has been tried.
    pub(super) is_final: bool,
    /// If a type has dropped a member, the address of the node that this is about.
    pub(super) node: Option<usize>,
}

impl Fault {
    pub(crate) fn new(kind: Builtin, reason: impl fmt::Display) -> Self {
        let reason = reason.to_string();
        Self {
            kind,
            place: None,
            reason,
            advice: "",
            is_placed: false,
            is_final: false,
            node: None,
        }
    }

    /// Makes and records an error of a type's. `words` tell it from the type's other errors.
    #[inline]
    fn refusal(
        cause: Cause,
        subject: Subject,
        words: &dyn fmt::Display,
        whole: &dyn Fn() -> Self,
    ) -> Self {
        let fault =
            if refusal::is_quiet() { Self::new(Builtin::InvalidInput, "") } else { whole() };
        refusal::record(Refusal { cause, subject, words: refusal::digest(words) }, &fault);
        fault
    }

    /// Reads the message of a deserializer whose errors are only text. It looks at how the message
    /// begins, which serde writes, and never for a phrase inside, which a request could.
    pub(crate) fn from_message(path: &str, message: &str) -> Self {
        // What `str::parse` says in the query deserializers of both frameworks.
        const WRONG_TYPE: [&str; 5] = [
            "invalid type: ",
            "invalid digit found",
            "invalid float literal",
            "cannot parse integer from empty",
            "provided string was not `true`",
        ];
        let reason = without_position(message);
        let (kind, place) = if let Some(name) = missing_name(reason) {
            (Builtin::MissingField, member(path, name))
        } else if let Some(name) = unknown_name(reason) {
            // The path ends in the unknown name already, unless serde buffered the object.
            let named = path.ends_with(member("", name).as_str());
            (Builtin::UnknownField, if named { path.to_owned() } else { member(path, name) })
        } else if let Some(name) =
            reason.strip_prefix("duplicate field `").and_then(|rest| rest.strip_suffix('`'))
        {
            (Builtin::InvalidInput, member(path, name))
        } else if WRONG_TYPE.iter().any(|start| reason.starts_with(start)) {
            (Builtin::InvalidType, path.to_owned())
        } else {
            (Builtin::InvalidInput, path.to_owned())
        };
        let reason = if path.is_empty() { message } else { reason };
        Self { place: Some(place).filter(|place| !place.is_empty()), ..Self::new(kind, reason) }
    }

    pub(super) fn missing(name: &str) -> Self {
        Self::new(Builtin::MissingField, format_args!("missing field `{name}`")).at(name)
    }

    pub(crate) fn unknown(name: &str) -> Self {
        Self::new(Builtin::UnknownField, "unknown field").at(name)
    }

    /// Names the place, unless it is known already.
    pub(crate) fn at(mut self, place: &str) -> Self {
        self.place.get_or_insert_with(|| place.to_owned());
        self
    }

    /// Places a fault from inside the parameter `path`.
    pub(super) fn within(mut self, path: &str) -> Self {
        if !std::mem::replace(&mut self.is_placed, true) {
            self.place =
                Some(self.place.map_or_else(|| path.to_owned(), |name| format!("{path}[{name}]")));
        }
        self
    }

    /// Adds what a type expects to a reason, such as chrono's "trailing input", that does not say.
    pub(super) fn expecting(mut self, expected: Option<String>) -> Self {
        if let Some(expected) = expected.filter(|_| !self.reason.contains("expected")) {
            self.reason =
                format!("{}; expected {}", self.reason, wording::wanted(&expected, false));
        }
        self
    }
}

/// The path of a member of the object at `path`. A name that would read as more than one step is
/// quoted: `fields["a.b"]`.
pub(crate) fn member(path: &str, name: &str) -> String {
    if name.is_empty() || name.contains(['.', '[', ']']) {
        format!("{path}[{}]", json::quoted(name))
    } else if path.is_empty() {
        name.to_owned()
    } else {
        format!("{path}.{name}")
    }
}

/// Drops serde_json's ` at line 1 column 2`.
pub(super) fn without_position(message: &str) -> &str {
    let is_position =
        |text: &str| text.split(" column ").all(|number| number.parse::<usize>().is_ok());
    message
        .rsplit_once(" at line ")
        .filter(|(_, rest)| is_position(rest))
        .map_or(message, |(reason, _)| reason)
}

fn missing_name(reason: &str) -> Option<&str> {
    reason.strip_prefix("missing field `")?.strip_suffix('`')
}

pub(super) fn unknown_name(reason: &str) -> Option<&str> {
    let rest = reason.strip_prefix("unknown field `")?;
    let before_list = rest.rsplit_once("`, expected ").map(|(name, _)| name);
    rest.strip_suffix("`, there are no fields").or(before_list).or(rest.strip_suffix('`'))
}

impl From<Fault> for BuiltinError {
    fn from(fault: Fault) -> Self {
        if fault.kind == Builtin::Internal {
            return Self::internal(fault.reason);
        }
        let reason = wording::plain(&fault.reason);
        let reason = clip(reason.trim_end_matches('.'));
        let error = Self::new(fault.kind);
        let Some(place) = fault.place.as_deref().map(clip) else {
            return error.because(format!("The request is not valid: {reason}."));
        };
        let message = match fault.kind {
            Builtin::MissingField => format!("`{place}` is required."),
            Builtin::UnknownField => format!("`{place}` is not a known field."),
            _ if fault.advice.is_empty() => format!("`{place}` is not valid: {reason}."),
            _ => format!("`{place}` is not valid: {reason}. {}", fault.advice),
        };
        error.because(message).with_param(place.into_owned())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl Error for Fault {}

/// What an error's value says of where it came from.
#[inline]
fn subject(found: Unexpected<'_>) -> Subject {
    let bait = |digits: Option<&[u8]>| digits.and_then(bait_number).map(Subject::Bait);
    match found {
        // The name of a variant is a bait's bytes, with U+FFFD for the first.
        Unexpected::Str(text) => bait(text.strip_prefix('\u{fffd}').map(str::as_bytes))
            .unwrap_or(Subject::At(text.as_ptr().addr())),
        Unexpected::Bytes(bytes) => bait(bytes.strip_prefix(b"\xff")).unwrap_or(Subject::Unknown),
        Unexpected::Float(number) => Subject::Float(number),
        Unexpected::Unsigned(number) => Subject::Whole(number as f64),
        Unexpected::Signed(number) => Subject::Whole(number as f64),
        Unexpected::Bool(flag) => Subject::Flag(flag),
        _ => Subject::Unknown,
    }
}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(reason: T) -> Self {
        let whole = || Self::new(Builtin::InvalidInput, &reason);
        Self::refusal(Cause::Other, Subject::Unknown, &reason, &whole)
    }

    #[inline]
    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::refusal(Cause::WrongType, subject(found), &expected, &|| {
            Self::new(
                Builtin::InvalidType,
                format_args!("invalid type: {found}, expected {expected}"),
            )
        })
    }

    #[inline]
    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::refusal(Cause::Other, subject(found), &expected, &|| {
            Self::new(
                Builtin::InvalidInput,
                format_args!("invalid value: {found}, expected {expected}"),
            )
        })
    }

    #[inline]
    fn unknown_variant(name: &str, variants: &'static [&'static str]) -> Self {
        Self::refusal(Cause::UnknownVariant(variants), subject(Unexpected::Str(name)), &"", &|| {
            Self::new(Builtin::InvalidInput, de::value::Error::unknown_variant(name, variants))
        })
    }

    #[inline]
    fn missing_field(name: &'static str) -> Self {
        Self::refusal(Cause::Missing(name), Subject::Unknown, &"", &|| Self::missing(name))
    }

    #[inline]
    fn unknown_field(name: &str, fields: &'static [&'static str]) -> Self {
        Self::refusal(Cause::UnknownField(fields), Subject::Unknown, &name, &|| Self::unknown(name))
    }

    #[inline]
    fn duplicate_field(name: &'static str) -> Self {
        Self::refusal(Cause::Duplicate(name), Subject::Unknown, &"", &|| {
            Self::new(Builtin::InvalidInput, format_args!("duplicate field `{name}`"))
        })
    }
}
