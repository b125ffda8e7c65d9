//! Writes this crate's schemas as a document's version needs them.

use serde_json::{Map, Value, json};

/// Leaves out the empty members that utoipa would, so that a schema is equal to what an earlier call added.
#[inline]
pub(super) fn respell(schema: &mut Value, is_3_0: bool) {
    let Some(members) = schema.as_object_mut() else { return };
    if is_3_0 {
        respell_for_3_0(members);
    }
    members.retain(|name, value| match name.as_str() {
        "required" => *value != json!([]),
        "properties" => *value != json!({}),
        _ => true,
    });
    let respell_part = |part: &mut Value| respell(part, is_3_0);
    for (name, inner) in members {
        match (name.as_str(), inner) {
            ("properties", Value::Object(all)) => all.values_mut().for_each(respell_part),
            ("allOf" | "anyOf" | "oneOf", Value::Array(all)) => {
                all.iter_mut().for_each(respell_part)
            }
            ("items" | "additionalProperties", inner) => respell_part(inner),
            _ => {}
        }
    }
}

/// OpenAPI 3.0 has no type `null` and no list of types, and needs `items` for each array.
#[inline]
fn respell_for_3_0(members: &mut Map<String, Value>) {
    match members.get("type").cloned().unwrap_or_default() {
        Value::Array(types) => {
            members.remove("type");
            members
                .insert("anyOf".to_owned(), types.iter().map(|it| json!({"type": it})).collect());
        }
        kind if kind == "null" => {
            let null =
                [("type", json!("object")), ("nullable", json!(true)), ("enum", json!([null]))];
            members.extend(null.map(|(name, value)| (name.to_owned(), value)));
        }
        kind if kind == "array" => _ = members.entry("items").or_insert(json!({})),
        _ => {}
    }
}
