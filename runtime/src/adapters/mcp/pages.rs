//! The schemas of a tool that lists. rmcp asks for them with no contract at hand, so they have the
//! default names until `mcp_tools` changes them.

use std::{any::type_name, borrow::Cow, sync::Arc};

use rmcp::{
    model::Tool,
    schemars::{JsonSchema, Schema, SchemaGenerator},
};
use serde_json::{Value, json};
use twox_hash::XxHash3_64;

use crate::{
    contract::Contract,
    page::{Page, PageRequest, PageStyle, response::slot::PageSlot},
};

/// Where the schema of a page's parameter keeps that of the filter's field of the same name.
const SHADOWED: &str = "x-filter";

/// Where the cursor's schema says what the key's type is, if that can be a `Sort`. The impl that writes
/// it can ask nothing else of the type.
const KEY_TYPE: &str = "$comment";

fn fingerprint(type_name: &str) -> Value {
    format!("{:x}", XxHash3_64::oneshot(type_name.as_bytes())).into()
}

impl PageStyle {
    /// A tool has no `link` header and no URL, so its page needs an object with the cursor in it.
    pub(super) fn for_tools(self) -> Self {
        let has_cursor = self.body().path_to(PageSlot::Next).is_some();
        if has_cursor { self } else { Self { template: Self::default().template, ..self } }
    }
}

impl<Key, Filter: JsonSchema> JsonSchema for PageRequest<Key, Filter> {
    fn schema_name() -> Cow<'static, str> {
        format!("PageRequestOf{}", Filter::schema_name()).into()
    }

    /// Two types can have one name, and schemars tells them apart by this.
    fn schema_id() -> Cow<'static, str> {
        format!(
            "api_envelope::PageRequest<{}, {}>",
            std::any::type_name::<Key>(),
            Filter::schema_id()
        )
        .into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = Filter::json_schema(generator).to_value();
        if schema["type"] != "object" {
            schema = json!({"type": "object"});
        }
        let (mut cursor, key) = (PageStyle::default().cursor_schema(false), type_name::<Key>());
        if key.contains("::") && !key.contains(['(', '<']) && key != type_name::<String>() {
            cursor[KEY_TYPE] = fingerprint(key);
        }
        let limit =
            json!({"type": "integer", "minimum": 1, "description": "The most items to return."});
        for (name, mut own) in [("limit", limit), ("cursor", cursor)] {
            if let Some(shadowed) = schema["properties"].get(name) {
                own[SHADOWED] = shadowed.clone();
            }
            schema["properties"][name] = own;
        }
        schema.try_into().unwrap_or_default()
    }
}

/// For a tool's `output_schema`.
impl<T: JsonSchema> JsonSchema for Page<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("PageOf{}", T::schema_name()).into()
    }

    fn schema_id() -> Cow<'static, str> {
        format!("api_envelope::Page<{}>", T::schema_id()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        PageStyle::default()
            .schema(generator.subschema_for::<T>().as_value(), None)
            .try_into()
            .unwrap_or_default()
    }
}

/// Gives a tool that lists the contract's names, sorts and shape. Any other tool stays as it is.
pub(super) fn restyle(tool: &mut Tool, contract: &Contract) {
    let (stock, style) = (PageStyle::default(), contract.0.pages.for_tools());
    if let Some(Value::Object(members)) =
        Arc::make_mut(&mut tool.input_schema).get_mut("properties")
        && members.get("cursor").is_some_and(|cursor| {
            cursor["description"] == stock.cursor_schema(false)["description"]
        })
    {
        let mut take = |name: &str| {
            let mut own = members.remove(name).unwrap_or_default();
            let shadowed = own.as_object_mut().and_then(|own| own.remove(SHADOWED));
            members.extend(shadowed.map(|shadowed| (name.to_owned(), shadowed)));
            own
        };
        let key_type = take("cursor")[KEY_TYPE].take();
        let sorts = contract.0.sorts.iter().find(|sorts| fingerprint(sorts.type_name) == key_type);
        let own = [
            Some((style.limit, take("limit"))),
            Some((style.cursor, style.cursor_schema(false))),
            style.before.map(|name| (name, style.cursor_schema(true))),
        ];
        let own = own.into_iter().flatten();
        let own = own.chain(sorts.into_iter().flat_map(|sorts| style.sort_inputs(sorts.all)));
        members.extend(own.map(|(name, schema)| (name.to_owned(), schema)));
        // A tool does not show whether its list has `max_offset`. If its filter has such a field, it has not.
        for (name, schema) in style.number_inputs(None) {
            members.entry(name).or_insert(schema);
        }
    }
    if let Some(output) = tool.output_schema.as_mut().map(Arc::make_mut)
        && let Some(members) = output.get("properties")
        && *members == stock.schema(&members["items"]["items"], None)["properties"]
        && let Value::Object(page) = style.schema(&members["items"]["items"], None)
    {
        output.extend(page);
    }
}
