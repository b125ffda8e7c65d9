//! Says what is wrong with a body that has failed. Only a failure pays for finding its place.

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_path_to_error::Segment;

use super::{invalid, notes, strict::Strict};
use crate::{
    error::{Builtin, BuiltinError},
    input::{
        Fault,
        fault::{member, unknown_name, without_position},
    },
    json,
    text::start_of,
};

/// How deep a fault is checked against the body. Each level costs a pass over it.
const MAX_CHECKED_DEPTH: usize = 16;

/// Reads valid JSON that has failed with `first`, and keeps track of the place.
pub(super) fn diagnose<T: DeserializeOwned>(text: &str, first: &serde_json::Error) -> Fault {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    match notes::during(|| serde_path_to_error::deserialize::<_, T>(Strict::new(&mut deserializer)))
    {
        (Err(error), notes) => {
            let mut steps: Vec<&Segment> = error.path().iter().collect();
            steps.truncate(steps.len().saturating_sub(notes.has_tag_in_list.into()));
            fault(text, &steps, &error.inner().0)
        }
        (Ok(_), _) => Fault::new(Builtin::InvalidInput, first),
    }
}

/// Names the character at fault, because a curly quote or a no-break space is hard to see.
pub(super) fn syntax_error(text: &str, error: &serde_json::Error) -> BuiltinError {
    let line = text.split('\n').nth(error.line().saturating_sub(1)).unwrap_or_default();
    let found = line[start_of(line, error.column().saturating_sub(1)).len()..].chars().next();
    let found = match found.filter(|_| !error.is_eof()) {
        Some(found) if found.is_ascii_graphic() => format!(", at `{found}`"),
        Some(found) => format!(", at U+{:04X}", u32::from(found)),
        None => String::new(),
    };
    invalid(format!("The body is not valid JSON: {error}{found}."))
}

fn fault(text: &str, steps: &[&Segment], error: &serde_json::Error) -> Fault {
    let message = error.to_string();
    let reason = without_position(&message);
    if reason == "recursion limit exceeded" {
        return Fault::new(Builtin::InvalidInput, "it is nested more than 127 levels deep");
    }
    let at = |kind: Builtin, reason: &str| Fault {
        place: Some(place(steps)).filter(|place| !place.is_empty()),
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
    let mut fault = Fault::from_message(&place(steps), reason);
    if matches!(fault.kind, Builtin::MissingField | Builtin::UnknownField) {
        // A custom error can begin with a string from the request. Only an object has fields.
        if is_string_at(text, steps) {
            return at(Builtin::InvalidInput, reason);
        }
        if let Some(name) = name {
            fault.place = Some(member(&place(steps), name));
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
