//! A tool's arguments.

use std::borrow::Cow;

use rmcp::{
    ErrorData,
    handler::server::{common::FromContextPart, tool::ToolCallContext},
    schemars::{JsonSchema, Schema, SchemaGenerator},
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{
    results::{META, tool_error},
    tools::BAD_ARGUMENTS,
};
use crate::{
    contract::scope::Scope,
    error::{Builtin, BuiltinError},
    input::{Fault, json, query::Pair},
    page::PageRequest,
};

const MAX_NAME_BYTES: usize = 256;

/// A tool's arguments, in place of rmcp's `Parameters`, which `#[tool]` finds by that name. Arguments
/// that do not fit give an envelope with the exact place.
///
/// `Parameters<PageRequest<Key, Filter>>` has the limit, the cursor, any sort and the fields of the
/// filter, by the contract's names. Pass it to a `#[paginated]` function.
#[derive(Clone, Debug)]
pub struct Parameters<T>(pub T);

impl<T: JsonSchema> JsonSchema for Parameters<T> {
    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn schema_id() -> Cow<'static, str> {
        format!("api_envelope::Parameters<{}>", T::schema_id()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        T::json_schema(generator)
    }
}

/// An extractor can fail only with a protocol error, so that carries the result to `mcp_tools`.
/// Without it, rmcp makes a tool error of the message.
fn rejection(error: BuiltinError) -> ErrorData {
    ErrorData::invalid_params(
        format!("{BAD_ARGUMENTS}{error}"),
        Some(json!({META: tool_error(&error)})),
    )
}

impl<S, T: DeserializeOwned> FromContextPart<ToolCallContext<'_, S>> for Parameters<T> {
    fn from_context_part(context: &mut ToolCallContext<'_, S>) -> Result<Self, ErrorData> {
        let arguments = Value::Object(context.arguments.take().unwrap_or_default());
        json::read(&arguments.to_string()).map(Self).map_err(rejection)
    }
}

impl<S, Key, Filter: DeserializeOwned> FromContextPart<ToolCallContext<'_, S>>
    for Parameters<PageRequest<Key, Filter>>
{
    fn from_context_part(context: &mut ToolCallContext<'_, S>) -> Result<Self, ErrorData> {
        let mut pairs: Vec<Pair> = Vec::new();
        for (name, value) in context.arguments.take().unwrap_or_default() {
            add_pairs(&name, value, &mut pairs).map_err(|fault| rejection(fault.into()))?;
        }
        // No HTTP path begins like this, so a cursor is bound to the tool.
        let (path, scope) = (format!("mcp:{}", context.name), Scope::current());
        let style =
            scope.as_ref().map(|scope| scope.contract().0.pages.for_tools()).unwrap_or_default();
        let page = PageRequest::from_pairs(style, &path, pairs).map_err(rejection)?;
        Ok(Self(page.in_scope(scope.as_ref(), &super::http_request(context))))
    }
}

/// Spells an argument as a query would, so that one filter type serves both.
fn add_pairs(name: &str, value: Value, pairs: &mut Vec<Pair>) -> Result<(), Fault> {
    // Each item of an array gets a copy of the name.
    if name.len() > MAX_NAME_BYTES {
        return Err(Fault::unknown(name));
    }
    let text = match value {
        Value::Null => return Ok(()),
        // A query cannot say this, and dropping it could turn "none of these" into "all".
        Value::Array(items) if items.is_empty() => {
            return Err(Fault::new(
                Builtin::InvalidInput,
                "give one or more values, or leave it out",
            )
            .at(name));
        }
        Value::Array(items) => {
            return items.into_iter().enumerate().try_for_each(|(index, item)| match item {
                Value::Object(_) => add_pairs(&format!("{name}[{index}]"), item, pairs),
                _ => add_pairs(name, item, pairs),
            });
        }
        Value::Object(members) => {
            return members.into_iter().try_for_each(|(member, value)| {
                add_pairs(&format!("{name}[{member}]"), value, pairs)
            });
        }
        Value::String(text) => text,
        // JSON Schema counts `2.0` as an integer. `Display` of a float leaves out its `.0`.
        Value::Number(number) if number.is_f64() => number.as_f64().unwrap_or_default().to_string(),
        other => other.to_string(),
    };
    crate::input::query::push(pairs, (name.to_owned(), text))
}
