//! The argument `idempotency_key`.

use std::sync::Arc;

use rmcp::{
    ErrorData,
    handler::server::{router::tool::ToolRouter, tool::ToolCallContext},
    model::{CallToolResponse, CallToolResult, ContentBlock, ErrorCode},
};
use serde_json::{Value, json};

use super::{
    Outcome, http_request,
    results::{META, tool_error},
    tools::{handler, into_tool_error},
};
use crate::{
    contract::scope::Scope,
    error::{Builtin, BuiltinError},
    middleware::{
        idempotency::{Attempt, Idempotency, Lease, replay},
        layer::round_trip::guarded,
    },
};

const KEY: &str = "idempotency_key";
const DESCRIPTION: &str = "A unique string. A repeat of this call with the same key returns the first result, and does nothing again.";
const URL_ELICITATION_REQUIRED: ErrorCode = ErrorCode(-32042);

impl Idempotency {
    /// Gives each of these tools the argument `idempotency_key`, on this store. Use it on the tools
    /// that write, inside [`Contract::mcp_tools`](crate::Contract::mcp_tools). A tool that
    /// has been given it already keeps its own settings.
    ///
    /// The caller function gets the HTTP request of the call, or an empty one on another transport.
    pub fn mcp_tools<S: Send + Sync + 'static>(&self, mut tools: ToolRouter<S>) -> ToolRouter<S> {
        for route in tools.map.values_mut() {
            let mut schema = Value::Object((*route.attr.input_schema).clone());
            if schema["properties"][KEY]["description"] == DESCRIPTION {
                continue;
            }
            schema["properties"][KEY] = json!({
                "type": "string",
                "description": DESCRIPTION,
            });
            if self.is_required() {
                let required = schema["required"].as_array().into_iter().flatten().cloned();
                schema["required"] =
                    required.filter(|name| name != KEY).chain([KEY.into()]).collect();
            }
            route.attr.input_schema = Arc::new(rmcp::model::object(schema));

            let (keys, inner) = (self.clone(), route.call.clone());
            route.call = handler(move |mut context: ToolCallContext<'_, S>| {
                let (keys, inner) = (keys.clone(), inner.clone());
                Box::pin(async move {
                    let scope = Scope::current().unwrap_or_default();
                    let lease = match keys.begin_call(&mut context).await {
                        Ok(None) => return inner(context).await,
                        Ok(Some(Attempt::First(lease))) => lease,
                        Ok(Some(Attempt::Replay(stored))) => {
                            return Ok(replayed(&scope, &stored).into());
                        }
                        Err(refusal) => return Ok(tool_error(&refusal).into()),
                    };
                    let outcome =
                        into_tool_error(guarded(&scope, async move { inner(context).await }).await);
                    end(&scope, lease, &outcome).await;
                    outcome
                })
            });
        }
        tools
    }

    /// Takes the key out of the arguments, and claims it. `None` if there is none.
    async fn begin_call<S: Sync>(
        &self,
        context: &mut ToolCallContext<'_, S>,
    ) -> Result<Option<Attempt>, BuiltinError> {
        let refuse = |kind: Builtin, what: &str| {
            BuiltinError::new(kind).because(format!("`{KEY}` {what}.")).with_param(KEY)
        };
        let arguments = context.arguments.get_or_insert_default();
        let key = match arguments.remove(KEY) {
            Some(Value::String(key)) => key,
            None | Some(Value::Null) if self.is_required() => {
                return Err(refuse(Builtin::MissingField, "is required"));
            }
            None | Some(Value::Null) => return Ok(None),
            Some(_) => return Err(refuse(Builtin::InvalidType, "must be a string")),
        };
        // A model need not repeat the order of the arguments.
        let mut request = json!([context.name, arguments]);
        request.sort_all_objects();
        let caller = self.caller(&http_request(context))?;
        self.begin(&caller, &key, request.to_string().as_bytes()).await.map(Some)
    }
}

async fn end(scope: &Scope, lease: Lease, outcome: &Outcome) {
    match outcome {
        Ok(CallToolResponse::Complete(result)) => {
            let is_transient = result
                .meta
                .as_ref()
                .and_then(|meta| meta.0.get(META))
                .is_some_and(|facts| facts["retry"] == "transient");
            if is_transient && !scope.contract().0.replays_transient_errors {
                return lease.release().await;
            }
            lease.complete(json!(result).to_string().as_bytes()).await;
        }
        // The client is to answer and call again.
        Ok(CallToolResponse::InputRequired(_))
        | Err(ErrorData { code: URL_ELICITATION_REQUIRED, .. }) => lease.release().await,
        // A task that goes on, or a protocol error. The work may be done, but there is no result.
        _ => lease.complete_with(None).await,
    }
}

fn replayed(scope: &Scope, stored: &[u8]) -> CallToolResult {
    let Ok(mut result) = serde_json::from_slice::<CallToolResult>(stored) else {
        return tool_error(&BuiltinError::internal("the stored tool result is damaged"));
    };
    result.meta.get_or_insert_default().0.insert("api-envelope/replayed".to_owned(), true.into());
    if let [block] = &mut result.content[..]
        && scope.contract().0.style.has_ok_flag()
        && let Some(flagged) = block.as_text().and_then(|block| replay::flag(block.text.as_bytes()))
    {
        *block = ContentBlock::text(String::from_utf8_lossy(&flagged));
    }
    result
}
