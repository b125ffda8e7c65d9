//! Reads a JSON body.
//!
//! serde_json reads it in one pass. Only if the type buffers values, and may have refused a whole number
//! or dropped a member, is the body looked at again as a [`Tree`].

mod diagnose;
mod names;
mod notes;
mod strict;
mod tree;

use serde::de::{DeserializeOwned, IgnoredAny};

use self::{
    diagnose::{diagnose, syntax_error},
    notes::Notes,
    strict::Strict,
    tree::Tree,
};
use super::{Fault, number, tree::Input};
use crate::{
    error::{Builtin, BuiltinError},
    json,
};

pub(crate) fn read<T: DeserializeOwned>(text: &str) -> Result<T, BuiltinError> {
    let first = parse(text);
    if first.0.is_err() {
        if text.trim().is_empty() {
            return Err(invalid("The body is empty. Send a JSON value.".to_owned()));
        }
        // serde_json calls some wrong types syntax errors, so the syntax is checked by itself.
        serde_json::from_str::<IgnoredAny>(text).map_err(|error| syntax_error(text, &error))?;
    }
    Ok(complete(text, Input::Body, first)?)
}

/// Reads the filter of a search from text that is known to be JSON.
#[cfg(any(feature = "actix", feature = "axum"))]
pub(crate) fn filter<T: DeserializeOwned>(json: &str) -> Result<T, Fault> {
    complete(json, Input::Filter, parse(json))
}

/// For each name, whether the [`filter`] that was read from `json` has a use for that member.
#[cfg(any(feature = "actix", feature = "axum"))]
pub(crate) fn uses<T: DeserializeOwned>(json: &str, names: &[&str]) -> Vec<bool> {
    if let Some(fields) = super::declared::<T>(&[]) {
        return names.iter().map(|name| fields.contains(name)).collect();
    }
    let tree = Tree::new(json);
    let _ = tree.settle::<T>(Input::Filter);
    tree.uses::<T>(names)
}

fn parse<T: DeserializeOwned>(text: &str) -> (serde_json::Result<T>, Notes) {
    notes::during(|| {
        let mut deserializer = serde_json::Deserializer::from_str(text);
        let value = T::deserialize(Strict::new(&mut deserializer)).map_err(|error| error.0)?;
        deserializer.end().map(|()| value)
    })
}

/// Goes on from the first pass over valid JSON.
fn complete<T: DeserializeOwned>(
    json: &str,
    input: Input,
    (mut value, notes): (serde_json::Result<T>, Notes),
) -> Result<T, Fault> {
    let mut repaired: Option<String> = None;
    if needs_tree(json, input, value.is_ok(), notes) {
        let tree = Tree::new(json);
        tree.settle::<T>(input)?;
        repaired = tree.repaired();
    }
    if let Some(repaired) = &repaired {
        value = parse(repaired).0;
    }
    value.map_err(|error| diagnose::<T>(repaired.as_deref().unwrap_or(json), &error))
}

#[inline]
fn needs_tree(json: &str, input: Input, has_value: bool, notes: Notes) -> bool {
    let may_drop = has_value && (input == Input::Filter || notes.flattens && notes.refuses);
    let has_whole_float =
        || json::tokens(json).any(|token| number::whole_float(&json[token]).is_some());
    notes.buffers && (may_drop || (notes.refuses || !has_value) && has_whole_float())
}

pub(super) fn invalid(message: String) -> BuiltinError {
    BuiltinError::new(Builtin::InvalidInput).because(message)
}
