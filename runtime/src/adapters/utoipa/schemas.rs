//! The schemas of a contract's errors, as components.
//!
//! A code is any text, so that a generated client can read one that is added later. The object that has
//! it is one of the codes that have details, or else any other error.

use std::ptr;

use serde_json::{Map, Value, json};
use utoipa::openapi::{Components, RefOr, Schema};

use super::{notes::Schemas, typed};
use crate::{
    contract::export::narrow::{self, Fixed, Place},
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

/// `APP_NOT_FOUND` as `AppNotFound`.
pub(super) fn pascal(code: &str) -> String {
    let is_upper = code == code.to_ascii_uppercase();
    let word = |word: &str| {
        word[..1].to_ascii_uppercase()
            + &if is_upper { word[1..].to_ascii_lowercase() } else { word[1..].to_owned() }
    };
    code.split(|letter: char| !letter.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(word)
        .collect()
}

/// Adds a schema, and gives a reference to it. A name that is taken gains `Api` before it.
fn add(components: &mut Components, mut name: String, schema: Value) -> Value {
    while components.schemas.contains_key(&name) {
        name.insert_str(0, "Api");
    }
    let reference = json!({"$ref": format!("#/components/schemas/{name}")});
    components.schemas.insert(name, typed(schema));
    reference
}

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
    let code = add(
        components,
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
        let reference = add(components, format!("{name}Details"), details.clone());
        let Some(holder) = holder.filter(|_| is_listed(&entry)) else { continue };
        let mut variant = plain(holder);
        fix(&mut variant, &narrow::places(holder, entry), &details, &reference);
        variants.push(add(components, format!("{}Error", name.trim_end_matches("Error")), variant));
    }
    let envelope = match holder.filter(|_| !variants.is_empty()) {
        None => plain(style.body()),
        Some(holder) => {
            variants.push(add(components, "OtherError".to_owned(), plain(holder)));
            let named =
                |node: &Node<ErrorSlot>| ptr::eq(node, holder).then(|| json!({"anyOf": variants}));
            named(style.body()).unwrap_or_else(|| style.schema(style.body(), &code, &named))
        }
    };
    References { envelope: add(components, "ErrorEnvelope".to_owned(), envelope), code }
}

/// Puts what a code fixes into the schema of an object. `details` is the schema of all of them.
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
fn details(entry: &CodeEntry, components: &mut Components) -> Value {
    let mut all = object(&entry.typing().details);
    for (name, schema_of) in &entry.typing().schemas {
        let Ok(own) = schema_of().downcast::<(RefOr<Schema>, Schemas)>() else { continue };
        let (schema, mut needed) = *own;
        match name {
            Some(name) => all["properties"][name] = json!(schema),
            None => {
                // A type that has a name comes last among its components.
                let own = if matches!(schema, RefOr::Ref(_)) {
                    needed.pop().map(|(_, own)| json!(own))
                } else {
                    Some(json!(schema))
                };
                let members = own.as_ref().and_then(|own| own["properties"].as_object());
                members
                    .into_iter()
                    .flatten()
                    .for_each(|(name, member)| all["properties"][name] = member.clone());
            }
        }
        needed
            .into_iter()
            .for_each(|(name, schema)| _ = components.schemas.entry(name).or_insert(schema));
    }
    all
}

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
    json!({"type": "object", "required": required, "properties": properties, "additionalProperties": true})
}

fn of_shape(shape: &Shape) -> Value {
    let array = shape.items.iter().map(|items| json!({"type": "array", "items": of_shape(items)}));
    let scalars = shape.scalars.iter().map(|kind| json!({"type": kind.name()}));
    let mut kinds: Vec<Value> =
        shape.object.iter().map(object).chain(array).chain(scalars).collect();
    match kinds.len() {
        0 => json!({"anyOf": [anything(), {"type": "null"}]}),
        1 => kinds.swap_remove(0),
        _ => json!({"anyOf": kinds}),
    }
}
