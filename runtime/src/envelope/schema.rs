//! The JSON Schema of a style.

use serde_json::{Map, Value, json};

use super::{
    Style,
    layout::{Layout, Member, Slot, Wrapper},
};

impl Style {
    /// The schema of an error body. `code` is the schema of its code.
    pub(crate) fn schema(self, code: &Value) -> Value {
        let layout = self.layout();
        let (name, inner) = match (self, layout.wrapper) {
            (Self::Custom(style), _) => {
                return style
                    .json_schema()
                    .and_then(|text| text.parse().ok())
                    .unwrap_or_else(|| json!({"type": "object"}));
            }
            (_, Wrapper::None) => return error(layout, code),
            (_, Wrapper::Object(name)) => (name, error(layout, code)),
            (_, Wrapper::Array(name)) => {
                (name, json!({"type": "array", "minItems": 1, "items": error(layout, code)}))
            }
        };
        let mut schema = if layout.ok_flag {
            flagged(false, name)
        } else {
            json!({"type": "object", "required": [name]})
        };
        schema["properties"][name] = inner;
        schema
    }
}

/// An object with `ok` and a required `member`, whose schema is left to add.
pub(crate) fn flagged(ok: bool, member: &str) -> Value {
    json!({
        "type": "object",
        "required": ["ok", member],
        "properties": {
            "ok": {"type": "boolean", "enum": [ok]},
            "replayed": {"type": "boolean", "description": "Set when an idempotency key replays the response."},
        },
    })
}

fn error(layout: &Layout, code: &Value) -> Value {
    let property = |&Member { name, slot, .. }: &Member| {
        let mut schema = match slot {
            Slot::Code | Slot::CodeUnlessName => code.clone(),
            Slot::Status => json!({"type": "integer"}),
            // An error's own detail can have one of these names, and any type.
            Slot::Details => {
                let folded = layout.folded().map(|(name, meaning)| format!(" `{name}`: {meaning}"));
                let description = slot.meaning().to_owned() + &folded.collect::<String>();
                return (
                    name.to_owned(),
                    json!({"type": "object", "additionalProperties": true, "description": description}),
                );
            }
            _ => json!({"type": "string"}),
        };
        schema["description"] = slot.meaning().into();
        (name.to_owned(), schema)
    };
    let required =
        layout.members.iter().filter(|member| !member.slot.is_optional()).map(|member| member.name);
    json!({
        "type": "object",
        "required": required.collect::<Vec<&str>>(),
        "properties": layout.members.iter().map(property).collect::<Map<String, Value>>(),
    })
}
