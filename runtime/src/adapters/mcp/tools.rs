//! Puts a contract in force around tools.

use std::sync::Arc;

use http::{HeaderValue, header::ACCEPT_LANGUAGE, request::Parts};
use rmcp::{
    ErrorData,
    handler::server::{router::tool::ToolRouter, tool::ToolCallContext},
    model::{CallToolResponse, CallToolResult, ErrorCode, JsonObject},
};
use serde_json::{Value, json};
use tracing::Instrument;

use super::{
    Call, Outcome,
    results::{META, tool_error},
};
use crate::{
    contract::{Contract, scope::Scope},
    error::{BuiltinError, Origin, RequestId, Route},
    input::Fault,
    middleware::layer::round_trip::{guarded, request_span},
};

/// How rmcp begins the message of arguments that do not fit.
pub(super) const BAD_ARGUMENTS: &str = "failed to deserialize parameters: ";

/// Gives a closure the signature of a route's `call`.
pub(super) fn handler<S, F>(call: F) -> Arc<F>
where
    F: for<'a> Fn(ToolCallContext<'a, S>) -> Call<'a>,
{
    Arc::new(call)
}

impl Contract {
    /// Does for MCP tools what the layer does for routes. Each call gets a request id, and each failure
    /// is a tool error that holds the envelope: a returned error, arguments that do not fit, a panic.
    pub fn mcp_tools<S: Send + Sync + 'static>(&self, mut tools: ToolRouter<S>) -> ToolRouter<S> {
        for route in tools.map.values_mut() {
            let (contract, inner) = (self.clone(), route.call.clone());
            super::pages::restyle(&mut route.attr, self);
            let output_schema = route.attr.output_schema.clone();
            route.call = handler(move |context: ToolCallContext<'_, S>| {
                let origin =
                    Origin { method: None, route: Route::Pattern(context.name.to_string()) };
                let language = contract.choose_language(|| {
                    let request = context.request_context.extensions.get::<Parts>();
                    let lines =
                        request.into_iter().flat_map(|it| it.headers.get_all(ACCEPT_LANGUAGE));
                    lines.map(HeaderValue::as_bytes)
                });
                let scope =
                    Scope::new(contract.clone(), RequestId::new(), None, origin, language, None);
                let (inner, output_schema) = (inner.clone(), output_schema.clone());
                let span = request_span(scope.request_id());
                let call = async move {
                    let outcome = guarded(&scope, async move { inner(context).await }).await;
                    let mut response = scope.enter(|| into_tool_error(outcome))?;
                    match (&mut response, &output_schema) {
                        // The 1.x TypeScript client holds even an error to the output schema.
                        (CallToolResponse::Complete(result), None) => {
                            add_structured_envelope(result)
                        }
                        (CallToolResponse::Complete(result), Some(schema)) => {
                            add_structured_value(result, schema, scope.contract())
                        }
                        _ => {}
                    }
                    Ok(response)
                };
                Box::pin(call.instrument(span))
            });
        }
        tools
    }
}

/// Makes a tool error of each failure that a model could act on or that must stay private. Other
/// protocol errors are a tool's deliberate word to the client, and pass.
pub(super) fn into_tool_error(outcome: Result<Outcome, BuiltinError>) -> Outcome {
    let error = match outcome {
        // rmcp calls this invalid params, but it is the server that lacks something.
        Ok(Err(ErrorData { message, .. })) if message.starts_with("missing extension ") => {
            BuiltinError::internal(message)
        }
        Ok(Err(ErrorData { code: ErrorCode::INVALID_PARAMS, message, data, .. })) => {
            if let Some(result) = data.and_then(|mut data| {
                serde_json::from_value::<CallToolResult>(data.get_mut(META)?.take()).ok()
            }) {
                return Ok(result.into());
            }
            Fault::from_message("", message.strip_prefix(BAD_ARGUMENTS).unwrap_or(&message)).into()
        }
        Ok(Err(ErrorData { code: ErrorCode::INTERNAL_ERROR, message, .. })) => {
            BuiltinError::internal(message)
        }
        Ok(other) => match Scope::current().and_then(|scope| scope.take_alarm()) {
            Some(error) => error,
            None => return other,
        },
        Err(panic) => panic,
    };
    Ok(tool_error(&error).into())
}

/// A success that is no object has no `structuredContent` of its own, and an output schema promises one.
/// A schema of an object with one member gets the value as that.
fn add_structured_value(result: &mut CallToolResult, schema: &JsonObject, contract: &Contract) {
    if result.structured_content.is_some() || result.is_error == Some(true) {
        return;
    }
    let text = result.content.first().and_then(|block| block.as_text()?.text.parse::<Value>().ok());
    let value = if contract.0.style.has_ok_flag() {
        text.and_then(|mut text| Some(text.get_mut("data")?.take()))
    } else {
        text
    };
    let members =
        schema.get("properties").and_then(Value::as_object).filter(|members| members.len() == 1);
    result.structured_content =
        value.map(|value| match members.and_then(|members| members.keys().next()) {
            Some(name) if !value.is_object() => json!({name: value}),
            _ => value,
        });
}

fn add_structured_envelope(result: &mut CallToolResult) {
    if result.meta.as_ref().is_some_and(|meta| meta.0.contains_key(META)) {
        let envelope = result.content.first().and_then(|block| block.as_text()?.text.parse().ok());
        result.structured_content = envelope.filter(Value::is_object);
    }
}
