//! The schemas of a contract's errors, as components.
//!
//! A code is any text, so that a generated client can read one that is added later. The object that has
//! it is one of the codes that have details, or else any other error.

use std::ptr;

use serde_json::{Map, Value, json};

use super::components::Components;
use crate::{
    contract::export::{
        names::pascal,
        narrow::{self, Fixed, Place},
    },
    envelope::{ErrorSlot, Style},
    error::{
        CodeEntry,
        shape::{Members, Shape},
    },
    template::{Node, schema::anything},
};

/// References to two of the components.
pub(super) struct References {
    pub(super) envelope: Value,
    pub(super) code: Value,
}

#[inline]
pub(super) fn add_all(
    style: Style,
    entries: &[CodeEntry],
    components: &mut Components,
) -> References {
    // The user's own schemas have the first claim to a name.
    let own: Vec<Value> = entries.iter().map(|entry| details(entry, components)).collect();
    let is_listed =
        |entry: &&CodeEntry| !entry.has_open_code && narrow::is_sent(style.body(), entry);
    let codes: Vec<&str> = entries.iter().filter(is_listed).map(CodeEntry::code).collect();
    let description = "The stable code of an error. More can be added.";
    let code = components.add_own(
        "ErrorCode".to_owned(),
        json!({"type": "string", "description": description, "x-extensible-enum": codes}),
    );

    let holder = narrow::holder(style.body()).filter(|_| !matches!(style, Style::Custom(_)));
    let plain = |node: &Node<ErrorSlot>| style.schema(node, &code, &|_| None);
    let mut variants: Vec<Value> = Vec::new();
    for (entry, details) in
        entries.iter().zip(own).filter(|(entry, _)| entry.own && !entry.typing().details.is_empty())
    {
        let name = pascal(entry.code());
        let reference = components.add_own(format!("{name}Details"), details.clone());
        let Some(holder) = holder.filter(|_| is_listed(&entry)) else { continue };
        let mut variant = plain(holder);
        fix(&mut variant, &narrow::places(holder, entry), &details, &reference);
        variants
            .push(components.add_own(format!("{}Error", name.trim_end_matches("Error")), variant));
    }
    let envelope = match holder.filter(|_| !variants.is_empty()) {
        None => plain(style.body()),
        Some(holder) => {
            variants.push(components.add_own("OtherError".to_owned(), plain(holder)));
            let named =
                |node: &Node<ErrorSlot>| ptr::eq(node, holder).then(|| json!({"anyOf": variants}));
            named(style.body()).unwrap_or_else(|| style.schema(style.body(), &code, &named))
        }
    };
    References { envelope: components.add_own("ErrorEnvelope".to_owned(), envelope), code }
}

/// Puts what a code fixes into the schema of an object. `details` is the schema of all of them.
#[inline]
fn fix(schema: &mut Value, places: &[Place<'_>], details: &Value, reference: &Value) {
    for Place { name, value, is_certain, is_null_if_unset } in places {
        let member = &mut schema["properties"][name];
        match value {
            Fixed::Code(code) => *member = json!({"type": "string", "enum": [code]}),
            Fixed::Detail(name, _) => *member = details["properties"][name].clone(),
            Fixed::Details => *member = reference.clone(),
            Fixed::Object(inner) => fix(member, inner, details, reference),
        }
        if *is_null_if_unset && !is_certain {
            *member = json!({"anyOf": [member.take(), {"type": "null"}]});
        }
        if let Some(required) = schema["required"]
            .as_array_mut()
            .filter(|all| *is_certain && !all.contains(&json!(name)))
        {
            required.push(json!(name));
        }
    }
}

/// The schema of an entry's details: from `ToSchema` where a type has it, and else from its shape.
#[inline]
fn details(entry: &CodeEntry, components: &mut Components) -> Value {
    let mut all = object(&entry.typing().details);
    // A style can put the param, the hint and the errors of a list beside the entries of a map.
    all["additionalProperties"] = true.into();
    for (name, schema_of) in &entry.typing().schemas {
        match name {
            Some(name) => all["properties"][name] = components.add_type(&schema_of()),
            None => {
                let own = components.add_inline(&schema_of());
                for (name, member) in own["properties"].as_object().into_iter().flatten() {
                    all["properties"][name] = member.clone();
                }
            }
        }
    }
    all
}

#[inline]
fn object(members: &Members) -> Value {
    let properties: Map<String, Value> = members
        .named
        .iter()
        .map(|(name, member)| (name.clone(), of_shape(&member.shape)))
        .collect();
    let required: Vec<&String> = members
        .named
        .iter()
        .filter(|(_, member)| member.is_certain())
        .map(|(name, _)| name)
        .collect();
    let others = members.others.as_deref().map_or(Value::Bool(true), of_shape);
    json!({"type": "object", "required": required, "properties": properties, "additionalProperties": others})
}

#[inline]
fn of_shape(shape: &Shape) -> Value {
    let array = shape.items.iter().map(|items| json!({"type": "array", "items": of_shape(items)}));
    // An enum can gain values, so a generated client must be able to read others.
    let values = (!shape.values.is_empty())
        .then(|| json!({"type": "string", "x-extensible-enum": shape.values}));
    let scalars =
        values.into_iter().chain(shape.free_scalars().map(|kind| json!({"type": kind.name()})));
    let mut kinds: Vec<Value> =
        shape.object.iter().map(object).chain(array).chain(scalars).collect();
    match kinds.len() {
        0 => json!({"anyOf": [anything(), {"type": "null"}]}),
        1 => kinds.swap_remove(0),
        _ => json!({"anyOf": kinds}),
    }
}
