//! The JSON Schema of a style.

use serde_json::{Value, json};

use super::{ErrorSlot, Style};
use crate::template::schema;

impl Style {
    /// The schema of an error body. `code` is the schema of its code, and `listed_code` that of a code
    /// in an array of errors, where only the first has the response's status.
    pub(crate) fn schema(self, code: &Value, listed_code: &Value) -> Value {
        if let Self::Custom(style) = self {
            let own = style.json_schema().and_then(|text| text.parse().ok());
            return own.unwrap_or_else(|| json!({"type": "object"}));
        }
        let mut body = schema::of(self.body(), &|slot: ErrorSlot, in_list: bool| match slot {
            ErrorSlot::Code | ErrorSlot::CodeUnlessName => {
                if in_list { listed_code } else { code }.clone()
            }
            ErrorSlot::Status | ErrorSlot::RetryAfter => json!({"type": "integer"}),
            ErrorSlot::Details => json!({"type": "object", "additionalProperties": true}),
            ErrorSlot::Meta(_) => json!({"type": ["string", "number", "boolean"]}),
            ErrorSlot::Detail(_) => schema::anything(),
            _ => json!({"type": "string"}),
        });
        if self.has_ok_flag() && body["properties"].get("ok").is_some() {
            body["properties"]["replayed"] = replayed();
        }
        body
    }
}

fn replayed() -> Value {
    json!({"type": "boolean", "description": "Set when an idempotency key replays the response."})
}

/// A success with an `ok` flag. The schema of its `data` is left to add.
pub(crate) fn flagged_success() -> Value {
    json!({
        "type": "object",
        "required": ["ok", "data"],
        "properties": {"ok": {"type": "boolean", "enum": [true]}, "replayed": replayed()},
    })
}
