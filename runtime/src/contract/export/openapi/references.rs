//! The references of a schema to others.

use serde_json::{Value, json};

pub(super) const SCHEMAS: &str = "#/components/schemas/";

#[inline]
pub(super) fn reference(name: &str) -> Value {
    json!({"$ref": format!("{SCHEMAS}{name}")})
}

/// The name of each schema that this one refers to.
#[inline]
pub(super) fn names_in(schema: &Value) -> Vec<String> {
    let (mut names, mut due) = (Vec::<String>::new(), vec![schema]);
    while let Some(value) = due.pop() {
        match value {
            Value::String(text) => names.extend(text.strip_prefix(SCHEMAS).map(str::to_owned)),
            Value::Array(items) => due.extend(items),
            Value::Object(members) => due.extend(members.values()),
            _ => {}
        }
    }
    names
}

/// Points each reference at its new name, or at any of them if it has several. A discriminator's mapping
/// has its references as bare text.
#[inline]
pub(super) fn rename<'a>(schema: &mut Value, new_names: &dyn Fn(&str) -> Option<Vec<&'a str>>) {
    let names_of = |text: &Value| new_names(text.as_str()?.strip_prefix(SCHEMAS)?);
    if let Some(names) = names_of(&schema["$ref"]).filter(|names| names.len() > 1) {
        *schema = json!({"anyOf": names.into_iter().map(reference).collect::<Value>()});
    } else if let Some([name, ..]) = names_of(schema).as_deref() {
        *schema = format!("{SCHEMAS}{name}").into();
    } else if let Value::Array(items) = schema {
        items.iter_mut().for_each(|item| rename(item, new_names));
    } else if let Value::Object(members) = schema {
        members.values_mut().for_each(|member| rename(member, new_names));
    }
}
