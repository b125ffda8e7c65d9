//! The JSON Schema of a template.

use serde_json::{Map, Value, json};

use super::{Describe, Node};

type Named<'a, S> = &'a dyn Fn(&Node<S>) -> Option<Value>;

/// The schema of a value that can be anything but null.
#[inline]
pub(crate) fn anything() -> Value {
    json!({"type": ["string", "number", "boolean", "object", "array"]})
}

/// The schema of what `node` writes. `named` gives that of each slot, and of any node inside that
/// has a schema of its own.
pub(crate) fn of<S: Describe>(node: &Node<S>, named: Named<'_, S>) -> Value {
    or_null(node, false, spelled(node, named))
}

fn or_null<S: Describe>(node: &Node<S>, is_optional: bool, schema: Value) -> Value {
    if is_optional || !node.can_be_null() {
        return schema;
    }
    json!({"anyOf": [schema, {"type": "null"}]})
}

fn when_set<S: Describe>(node: &Node<S>, named: Named<'_, S>) -> Value {
    named(node).unwrap_or_else(|| spelled(node, named))
}

fn spelled<S: Describe>(node: &Node<S>, named: Named<'_, S>) -> Value {
    let whole = |node: &Node<S>| or_null(node, false, when_set(node, named));
    match node {
        Node::Constant(json) => constant(json.parse().unwrap_or_default()),
        Node::Slot(_) => named(node).unwrap_or_else(anything),
        Node::Text(_) => json!({"type": "string"}),
        Node::Or(choices) => any_of(choices.iter().map(|choice| when_set(choice, named))),
        Node::Array([]) => json!({"type": "array", "maxItems": 0, "items": anything()}),
        Node::Array(items) => {
            json!({"type": "array", "items": any_of(items.iter().map(whole))})
        }
        Node::Each(item, _) => json!({"type": "array", "minItems": 1, "items": whole(item)}),
        Node::Object(_) | Node::Spread => object(node, named),
    }
}

#[inline]
fn constant(value: Value) -> Value {
    let kind = match &value {
        Value::Null => return json!({"type": "null"}),
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        _ => "string",
    };
    json!({"type": kind, "enum": [value]})
}

#[inline]
fn any_of(schemas: impl Iterator<Item = Value>) -> Value {
    let mut schemas: Vec<Value> = schemas.collect();
    schemas.dedup();
    if schemas.len() == 1 { schemas.swap_remove(0) } else { json!({"anyOf": schemas}) }
}

fn object<S: Describe>(node: &Node<S>, named: Named<'_, S>) -> Value {
    let (mut properties, mut required, mut notes) = (Map::new(), Vec::<&str>::new(), String::new());
    for member in node.members() {
        let meaning = member.value.meaning();
        // Where it is absent, a detail can have its name, and any type.
        if node.is_open() && member.can_be_absent() {
            notes += &format!(" `{}`: {}", member.name, meaning.unwrap_or("Not always there."));
            continue;
        }
        let mut schema = or_null(&member.value, member.is_optional, when_set(&member.value, named));
        if let Some(meaning) = meaning {
            schema["description"] = meaning.into();
        }
        properties.insert(member.name.to_owned(), schema);
        required.extend((!member.can_be_absent()).then_some(member.name));
    }
    let mut schema = json!({"type": "object", "required": required, "properties": properties});
    if node.is_open() {
        schema["additionalProperties"] = true.into();
        schema["description"] =
            format!("It has more members, whose names depend on the code.{notes}").into();
    }
    schema
}
