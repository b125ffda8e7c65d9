//! Puts a contract in force around tools.

use std::sync::Arc;

use rmcp::{
    ErrorData,
    handler::server::{router::tool::ToolRouter, tool::ToolCallContext},
    model::{CallToolResponse, CallToolResult, ErrorCode},
};
use tracing::Instrument;

use super::{
    Call, Outcome,
    results::{META, tool_error},
};
use crate::{
    BuiltinError, Contract, RequestId,
    contract::scope::Scope,
    error::{Origin, Route},
    input::Fault,
    middleware::layer::exchange::{guarded, request_span},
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
            let has_output_schema = route.attr.output_schema.is_some();
            route.call = handler(move |context: ToolCallContext<'_, S>| {
                let origin =
                    Origin { method: None, route: Route::Pattern(context.name.to_string()) };
                let (scope, inner) =
                    (Scope::new(contract.clone(), RequestId::new(), None, origin), inner.clone());
                let span = request_span(scope.request_id());
                let call = async move {
                    let outcome = guarded(&scope, async move { inner(context).await }).await;
                    let mut response = scope.enter(|| settle(outcome))?;
                    // The 1.x TypeScript client holds even an error to the output schema.
                    if let CallToolResponse::Complete(result) = &mut response
                        && !has_output_schema
                    {
                        add_structured_envelope(result);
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
pub(super) fn settle(outcome: Result<Outcome, BuiltinError>) -> Outcome {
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

fn add_structured_envelope(result: &mut CallToolResult) {
    if result.meta.as_ref().is_some_and(|meta| meta.0.contains_key(META)) {
        let envelope = result.content.first().and_then(|block| block.as_text()?.text.parse().ok());
        result.structured_content = envelope.filter(serde_json::Value::is_object);
    }
}
