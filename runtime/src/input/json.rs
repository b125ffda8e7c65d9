//! Reads a JSON body.

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::value::RawValue;
use serde_path_to_error::{Path, Segment};

use super::{
    Fault,
    fault::{member, unknown_name, without_position},
    number,
    strict::Strict,
};
use crate::{
    error::{Builtin, BuiltinError},
    json,
    text::start_of,
};

/// How deep a fault is checked against the body. Each level costs a pass over it.
const MAX_CHECKED_DEPTH: usize = 16;

/// Reads a value. Only a failure pays for finding its place.
pub(crate) fn read<T: DeserializeOwned>(text: &str) -> Result<T, BuiltinError> {
    let first = match parse(text) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    if text.trim().is_empty() {
        return Err(invalid("The body is empty. Send a JSON value.".to_owned()));
    }
    // serde_json calls some wrong types syntax errors, so the syntax is checked by itself.
    serde_json::from_str::<IgnoredAny>(text).map_err(|error| syntax_error(text, &error))?;
    Ok(again(text, &first)?)
}

/// Reads a value from text that is known to be JSON.
#[cfg(any(feature = "actix", feature = "axum"))]
pub(crate) fn fit<T: DeserializeOwned>(json: &str) -> Result<T, Fault> {
    parse(json).or_else(|first| again(json, &first))
}

/// Reads JSON that has failed once: with its whole numbers in plain digits, or else to find the place.
fn again<T: DeserializeOwned>(json: &str, first: &serde_json::Error) -> Result<T, Fault> {
    match number::with_plain_integers(json) {
        Some(plain) => parse(&plain).map_err(|error| diagnose::<T>(&plain, &error)),
        None => Err(diagnose::<T>(json, first)),
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> serde_json::Result<T> {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    let value = T::deserialize(Strict(&mut deserializer))?;
    deserializer.end().map(|()| value)
}

pub(super) fn invalid(message: String) -> BuiltinError {
    BuiltinError::new(Builtin::InvalidInput).because(message)
}

fn diagnose<T: DeserializeOwned>(text: &str, first: &serde_json::Error) -> Fault {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    match serde_path_to_error::deserialize::<_, T>(Strict(&mut deserializer)) {
        Err(error) => fault(text, error.path(), error.inner()),
        Ok(_) => Fault::new(Builtin::InvalidInput, first),
    }
}

/// Names the character at fault, because a curly quote or a no-break space is hard to see.
fn syntax_error(text: &str, error: &serde_json::Error) -> BuiltinError {
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
    let found = line[start_of(line, error.column().saturating_sub(1)).len()..].chars().next();
    let found = match found.filter(|_| !error.is_eof()) {
        Some(found) if found.is_ascii_graphic() => format!(", at `{found}`"),
        Some(found) => format!(", at U+{:04X}", u32::from(found)),
        None => String::new(),
    };
    invalid(format!("The body is not valid JSON: {error}{found}."))
}

fn fault(text: &str, path: &Path, error: &serde_json::Error) -> Fault {
    let message = error.to_string();
    let reason = without_position(&message);
    let steps: Vec<&Segment> = path.iter().collect();
    if reason == "recursion limit exceeded" {
        return Fault::new(Builtin::InvalidInput, "it is nested more than 127 levels deep");
    }
    let at = |kind: Builtin, reason: &str| Fault {
        place: Some(place(&steps)).filter(|place| !place.is_empty()),
        ..Fault::new(kind, reason)
    };
    // That is what serde_json says to an enum that is neither a string nor an object.
    if reason == "expected value" {
        return at(Builtin::InvalidType, "expected a string or an object");
    }
    // The path ends in an unknown name already, unless serde buffered the object.
    let name = unknown_name(reason);
    if matches!(steps.last(), Some(Segment::Map { key }) if Some(key.as_str()) == name) {
        return at(Builtin::UnknownField, reason);
    }
    let mut fault = Fault::from_message(&place(&steps), reason);
    if matches!(fault.kind, Builtin::MissingField | Builtin::UnknownField) {
        // A custom error can begin with a string from the request. Only an object has fields.
        if is_string_at(text, &steps) {
            return at(Builtin::InvalidInput, reason);
        }
        if let Some(name) = name {
            fault.place = Some(member(&place(&steps), name));
        }
    }
    fault
}

fn place(steps: &[&Segment]) -> String {
    steps.iter().fold(String::new(), |path, step| match step {
        Segment::Seq { index } => format!("{path}[{index}]"),
        Segment::Map { key } | Segment::Enum { variant: key } => member(&path, key),
        Segment::Unknown => path,
    })
}

fn is_string_at(text: &str, steps: &[&Segment]) -> bool {
    let value =
        steps.iter().take(MAX_CHECKED_DEPTH).try_fold(text.trim(), |text, step| match step {
            Segment::Seq { index } => {
                Some(serde_json::from_str::<Vec<&RawValue>>(text).ok()?.get(*index)?.get())
            }
            Segment::Map { key } | Segment::Enum { variant: key } => Some(
                json::members(text.as_bytes())?.into_iter().find(|(name, _)| name == key)?.1.get(),
            ),
            Segment::Unknown => None,
        });
    value.is_some_and(|text| text.starts_with('"'))
}
