//! The JSON Schema of a template.

use serde_json::{Map, Value, json};

use super::{Describe, Node};

/// The schema of a value that can be anything but null.
pub(crate) fn anything() -> Value {
    json!({"type": ["string", "number", "boolean", "object", "array"]})
}

/// The schema of what `node` writes. `slot` gives that of a slot, and is told whether it is inside an
/// array of errors.
pub(crate) fn of<S: Describe>(node: &Node<S>, slot: &dyn Fn(S, bool) -> Value) -> Value {
    or_null(node, false, when_set(node, slot, false))
}

fn or_null<S: Describe>(node: &Node<S>, is_optional: bool, schema: Value) -> Value {
    if is_optional || !node.can_be_null() {
        return schema;
    }
    json!({"anyOf": [schema, {"type": "null"}]})
}

fn when_set<S: Describe>(node: &Node<S>, slot: &dyn Fn(S, bool) -> Value, in_list: bool) -> Value {
    let whole = |node: &Node<S>, in_list: bool| or_null(node, false, when_set(node, slot, in_list));
    match node {
        Node::Constant(json) => constant(json.parse().unwrap_or_default()),
        Node::Slot(name) => slot(*name, in_list),
        Node::Text(_) => json!({"type": "string"}),
        Node::Or(choices) => any_of(choices.iter().map(|choice| when_set(choice, slot, in_list))),
        Node::Array([]) => json!({"type": "array", "maxItems": 0, "items": anything()}),
        Node::Array(items) => {
            json!({"type": "array", "items": any_of(items.iter().map(|item| whole(item, in_list)))})
        }
        Node::Each(item, _) => json!({"type": "array", "minItems": 1, "items": whole(item, true)}),
        Node::Object(_) | Node::Spread => object(node, slot, in_list),
    }
}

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

fn any_of(schemas: impl Iterator<Item = Value>) -> Value {
    let mut schemas: Vec<Value> = schemas.collect();
    schemas.dedup();
    if schemas.len() == 1 { schemas.swap_remove(0) } else { json!({"anyOf": schemas}) }
}

fn object<S: Describe>(node: &Node<S>, slot: &dyn Fn(S, bool) -> Value, in_list: bool) -> Value {
    let (mut properties, mut required, mut notes) = (Map::new(), Vec::<&str>::new(), String::new());
    for member in node.members() {
        let meaning = member.value.meaning();
        // Where it is absent, a detail can have its name, and any type.
        if node.is_open() && member.can_be_absent() {
            notes += &format!(" `{}`: {}", member.name, meaning.unwrap_or("Not always there."));
            continue;
        }
        let mut schema =
            or_null(&member.value, member.is_optional, when_set(&member.value, slot, in_list));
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
