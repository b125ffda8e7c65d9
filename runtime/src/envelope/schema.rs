//! The JSON Schema of a style.

use serde_json::{Value, json};

use super::{ErrorSlot, Style};
use crate::template::{Node, schema};

impl Style {
    /// The schema of a part of an error body, or of the whole. `code` is that of a code, and `named`
    /// gives that of an object inside which has one of its own.
    #[inline]
    pub(crate) fn schema(
        self,
        node: &Node<ErrorSlot>,
        code: &Value,
        named: &dyn Fn(&Node<ErrorSlot>) -> Option<Value>,
    ) -> Value {
        if let Self::Custom(style) = self {
            let own = style.json_schema().and_then(|text| text.parse().ok());
            return own.unwrap_or_else(|| json!({"type": "object"}));
        }
        let mut schema = schema::of(node, &|node: &Node<ErrorSlot>| match node {
            Node::Slot(slot) => Some(match slot {
                ErrorSlot::Code | ErrorSlot::CodeUnlessName => code.clone(),
                ErrorSlot::Status | ErrorSlot::RetryAfter => json!({"type": "integer"}),
                ErrorSlot::Details => json!({"type": "object", "additionalProperties": true}),
                ErrorSlot::Meta(_) => json!({"type": ["string", "number", "boolean"]}),
                ErrorSlot::Detail(_) => schema::anything(),
                _ => json!({"type": "string"}),
            }),
            _ => named(node),
        });
        if self.has_ok_flag()
            && std::ptr::eq(node, self.body())
            && schema["properties"].get("ok").is_some()
        {
            schema["properties"]["replayed"] = replayed();
        }
        schema
    }
}

#[inline]
fn replayed() -> Value {
    json!({"type": "boolean", "description": "Set when an idempotency key replays the response."})
}

/// A success with an `ok` flag. The schema of its `data` is left to add.
#[inline]
pub(crate) fn flagged_success() -> Value {
    json!({
        "type": "object",
        "required": ["ok", "data"],
        "properties": {"ok": {"type": "boolean", "enum": [true]}, "replayed": replayed()},
    })
}
