//! Turns the failed rules of the `validator` crate into errors.

#[cfg(any(feature = "actix", feature = "axum"))]
mod extract;
mod names;

use serde_json::Value;
use validator::{ValidationError, ValidationErrors, ValidationErrorsKind as Kind};

use self::names::{Declared, Place};
use crate::{
    error::{Builtin, BuiltinError, Errors},
    input::clip,
};

const MAX_ERRORS: usize = 100;

/// The parameters of a rule that come from the program. Others, such as `value`, are the request's own, and can
/// be large or secret.
const BOUNDS: [&str; 5] = ["equal", "min", "exclusive_min", "max", "exclusive_max"];

/// The name under which `validator` files a rule about a whole struct.
const WHOLE: &str = "__all__";
/// The name under which it files the items of a list that has no name.
const UNNAMED: &str = "_tmp_validator";

/// One error for each failed rule, up to 100. With no request to look at, paths have the Rust
/// names of the fields. The `Valid` extractor gives the names that the client sent.
impl From<ValidationErrors> for Errors<BuiltinError> {
    fn from(failed: ValidationErrors) -> Self {
        convert(&failed, &Value::Null, |_| None)
    }
}

fn convert(failed: &ValidationErrors, sent: &Value, declared: Declared) -> Errors<BuiltinError> {
    let mut errors: Vec<BuiltinError> = Vec::new();
    collect(failed, &Place::root(sent, declared), &mut errors);
    if errors.len() > MAX_ERRORS {
        errors.truncate(MAX_ERRORS);
        let last = errors.pop().map(|last| last.with_hint("More rules failed than these."));
        errors.extend(last);
    }
    Errors::check(errors).err().unwrap_or_else(|| Errors::new(Builtin::ValidationFailed.into()))
}

/// Stops soon after there are too many.
fn collect(failed: &ValidationErrors, place: &Place<'_>, errors: &mut Vec<BuiltinError>) {
    let mut fields: Vec<(&str, &Kind)> =
        failed.errors().iter().map(|(name, kind)| (&**name, kind)).collect();
    fields.sort_unstable_by_key(|(name, _)| *name);
    for (name, kind) in fields {
        let place =
            if name == WHOLE || name == UNNAMED { place.clone() } else { place.field(name, kind) };
        match kind {
            Kind::Field(rules) => {
                errors.extend(rules.iter().map(|rule| error(rule, &place.path())))
            }
            Kind::Struct(inner) => collect(inner, &place, errors),
            Kind::List(items) => {
                for (index, inner) in items {
                    if errors.len() > MAX_ERRORS {
                        return;
                    }
                    collect(inner, &place.item(*index), errors);
                }
            }
        }
    }
}

fn error(rule: &ValidationError, path: &str) -> BuiltinError {
    let path = clip(path);
    let bounds = || BOUNDS.iter().filter_map(|name| Some((*name, rule.params.get(*name)?)));
    let message = match &rule.message {
        Some(message) => clip(message).into_owned(),
        None => {
            let bounds = bounds().map(|(name, bound)| format!(", {name} {bound}"));
            let subject =
                if path.is_empty() { "The request".to_owned() } else { format!("`{path}`") };
            format!(
                "{subject} breaks the rule `{}`{}.",
                clip(&rule.code),
                bounds.collect::<String>()
            )
        }
    };
    let members = bounds().map(|(name, bound)| format!("\"{name}\":{bound}"));
    let json = members.reduce(|all, next| format!("{all},{next}")).map(|all| format!("{{{all}}}"));
    let error =
        BuiltinError::new(Builtin::ValidationFailed).with_rule(clip(&rule.code).into_owned(), json);
    let error =
        if rule.message.is_some() { error.with_message(message) } else { error.because(message) };
    if path.is_empty() { error } else { error.with_param(path.into_owned()) }
}
