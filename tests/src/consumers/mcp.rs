//! The example server against both official clients, and the cases that it has no tool for.

use std::{
    process::Command,
    sync::atomic::{AtomicUsize, Ordering},
};

use api_envelope::{Attempt, Contract, Idempotency, Style, Success};
use rmcp::{
    ErrorData, ServerHandler,
    handler::server::{router::tool::ToolRouter, wrapper::Parameters},
    tool, tool_handler, tool_router,
};
use serde_json::{Value, json};

use super::Shop;
use crate::support::{fixture, logs, mcp::Session, process};

fn text(result: &Value) -> Value {
    result["content"][0]["text"].as_str().unwrap().parse().unwrap()
}

async fn the_example_answers(mut client: Command) {
    let calls = json!([
        ["add_note", {"text": "a1", "idempotency_key": "k"}],
        ["add_note", {"idempotency_key": "k", "text": "a1"}],
        ["add_note", {"text": "other", "idempotency_key": "k"}],
        ["add_note", {"text": "b"}],
        ["add_note", {"text": "a2"}],
        ["get_note", {"id": 9}],
        ["read_note", {"id": 9}],
        ["get_note", {"id": "nine"}],
        ["open_archive", {}],
        ["list_notes", {"limit": 1, "contains": "a"}],
        ["list_notes", {"contains": "a", "cursor": "NEXT"}],
        ["list_notes", {"contains": "b", "cursor": "NEXT"}],
        ["list_notes", {"limit": 0}],
        ["list_notes", {"contains": []}],
        ["list_notes", {"x".repeat(257): [0]}],
    ]);
    client.arg(process::built("examples/mcp")).arg(calls.to_string());
    let results: Vec<Value> = serde_json::from_str(&process::output(client).await).unwrap();
    let [
        tools,
        added,
        replayed,
        conflict,
        _,
        _,
        with_schema,
        without_schema,
        unfit,
        internal,
        first,
        last,
        other,
        zero,
        empty,
        long,
    ] = &results[..]
    else {
        panic!("{results:?}")
    };
    let arguments = |name: &str| {
        let tool =
            tools["tools"].as_array().unwrap().iter().find(|tool| tool["name"] == name).unwrap();
        tool["inputSchema"]["properties"].as_object().unwrap().keys().cloned().collect::<Vec<_>>()
    };
    assert_eq!(arguments("list_notes"), ["contains", "cursor", "limit"]);
    assert_eq!(arguments("add_note"), ["idempotency_key", "text"]);
    assert_eq!(
        [&added["structuredContent"], &replayed["structuredContent"]],
        [&json!({"id": 0, "text": "a1"}); 2]
    );
    assert_eq!(replayed["_meta"]["api-envelope/replayed"], true);
    assert_eq!(first["structuredContent"]["items"], json!([{"id": 2, "text": "a2"}]));
    assert_eq!(last["structuredContent"], json!({"items": [{"id": 0, "text": "a1"}]}));

    for (result, code, field) in [
        (conflict, "IDEMPOTENCY_CONFLICT", json!("idempotency_key")),
        (with_schema, "NOTE_NOT_FOUND", Value::Null),
        (without_schema, "NOTE_NOT_FOUND", Value::Null),
        (unfit, "INVALID_INPUT", json!("id")),
        (internal, "INTERNAL", Value::Null),
        (other, "INVALID_INPUT", json!("cursor")),
        (empty, "INVALID_INPUT", json!("contains")),
        (long, "INVALID_INPUT", json!("x".repeat(257))),
        (zero, "INVALID_INPUT", json!("limit")),
    ] {
        let error = &text(result)["error"];
        assert_eq!(
            (&result["isError"], &error["code"], &error["details"]["field"]),
            (&json!(true), &json!(code), &field)
        );
        assert_eq!(result["_meta"]["api-envelope/error"]["request_id"], error["request_id"]);
    }
    assert_eq!(text(with_schema)["error"]["details"], json!({"id": 9, "hint": "Call list_notes."}));
    assert!(
        with_schema.get("structuredContent").is_none()
            && without_schema["structuredContent"] == text(without_schema)
    );
    assert!(!internal.to_string().contains("/srv"));
}

#[tokio::test]
async fn the_python_client_sees_envelopes() {
    let mut python = process::tool("python/bin/python");
    python.arg(process::script("mcp_client.py"));
    the_example_answers(python).await;
}

#[tokio::test]
async fn the_typescript_client_sees_envelopes() {
    let mut node = Command::new("node");
    node.arg(process::script("mcp_client.cjs"))
        .env("NODE_PATH", process::provided("TEST_TOOLS") + "/node_modules");
    the_example_answers(node).await;
}

struct Server {
    runs: AtomicUsize,
    tools: ToolRouter<Self>,
}

#[derive(serde::Deserialize, rmcp::schemars::JsonSchema)]
#[schemars(crate = "rmcp::schemars")]
struct How {
    how: String,
}

#[tool_router]
impl Server {
    /// It has rmcp's own `Parameters`.
    #[tool]
    async fn act(
        &self,
        Parameters(How { how }): Parameters<How>,
    ) -> Result<Result<Success<usize>, Shop>, ErrorData> {
        let run = self.runs.fetch_add(1, Ordering::SeqCst);
        match how.as_str() {
            "panic" => panic!("at /etc/secret"),
            "protocol" => Err(ErrorData::internal_error("at /etc/secret", None)),
            "lacking" => Err(ErrorData::invalid_params("missing extension /etc/secret", None)),
            "custom" => Err(ErrorData::resource_not_found("gone", None)),
            "busy" if run == 3 => Ok(Err(Shop::Busy(1))),
            _ => Ok(Ok(Success(run))),
        }
    }
}

#[tool_handler(router = self.tools)]
impl ServerHandler for Server {}

#[tokio::test]
async fn every_failure_of_a_tool_is_an_envelope_and_a_transient_one_runs_again() {
    logs::start();
    let keys = Idempotency::in_memory(|_| Some("c".into())).required();
    let server = Server {
        runs: 0.into(),
        tools: Contract::new(Style::OkFlag)
            .mcp_tools(keys.mcp_tools(keys.mcp_tools(Server::tool_router()))),
    };
    assert_eq!(
        server.tools.list_all()[0].input_schema["required"],
        json!(["how", "idempotency_key"])
    );
    let mut session = Session::start(server).await;
    let mut act = async |arguments: Value| session.call("act", arguments).await;

    for how in ["panic", "protocol", "lacking"] {
        let result = act(json!({"how": how, "idempotency_key": how})).await;
        assert_eq!(
            text(&result),
            json!({"ok": false, "error": {"code": "INTERNAL_ERROR", "message": "An internal error occurred."}})
        );
        assert!(
            logs::containing(result["_meta"]["api-envelope/error"]["request_id"].as_str().unwrap())
                [0]
            .contains("/etc/secret")
        );
    }
    for (arguments, field) in [
        (json!({"idempotency_key": "k"}), "how"),
        (json!({"how": ""}), "idempotency_key"),
        (json!({"idempotency_key": 1}), "idempotency_key"),
    ] {
        assert_eq!(text(&act(arguments).await)["error"]["details"]["field"], field);
    }
    let busy = || json!({"how": "busy", "idempotency_key": "busy"});
    assert_eq!(act(busy()).await["_meta"]["api-envelope/error"]["retry_after"], 1);
    assert_eq!(text(&act(busy()).await), json!({"ok": true, "data": 4}));
    assert_eq!(text(&act(busy()).await), json!({"ok": true, "replayed": true, "data": 4}));

    // A format 1 record holds the tool's result as MCP's own JSON.
    let request = br#"["act",{"how":"stored"}]"#;
    let Ok(Attempt::First(lease)) = keys.begin("c", "stored", request).await else { panic!() };
    lease.complete(&std::fs::read(fixture("format-1.tool-result.json")).unwrap()).await;
    let stored = act(json!({"how": "stored", "idempotency_key": "stored"})).await;
    assert_eq!(text(&stored), json!({"ok": true, "replayed": true, "data": 9}));

    let custom = || json!({"how": "custom", "idempotency_key": "custom"});
    assert_eq!(act(custom()).await, Value::Null);
    assert_eq!(text(&act(custom()).await)["error"]["code"], "IDEMPOTENCY_CONFLICT");
}

#[tokio::test]
async fn a_success_that_is_no_object_has_what_the_output_schema_says() {
    struct Lists(ToolRouter<Self>);

    fn schema(json: Value) -> std::sync::Arc<rmcp::model::JsonObject> {
        json.as_object().unwrap().clone().into()
    }

    #[tool_router]
    impl Lists {
        #[tool(output_schema = schema(json!({"type": "array"})))]
        fn bare(&self) -> Success<Vec<u8>> {
            Success(vec![1])
        }

        #[tool(output_schema = schema(json!({"type": "object", "properties": {"ids": {"type": "array"}}})))]
        fn named(&self) -> Success<Vec<u8>> {
            Success(vec![1])
        }
    }

    #[tool_handler(router = self.0)]
    impl ServerHandler for Lists {}

    for style in [Style::Nested, Style::OkFlag] {
        let mut session =
            Session::start(Lists(Contract::new(style).mcp_tools(Lists::tool_router()))).await;
        // rmcp gives a client of an older protocol neither this schema nor this value.
        let meta = json!({"io.modelcontextprotocol/protocolVersion": "2026-07-28", "io.modelcontextprotocol/clientCapabilities": {}});
        let bare = session.ask("tools/call", json!({"name": "bare", "_meta": meta})).await;
        assert_eq!(bare["structuredContent"], json!([1]));
        assert_eq!(
            session.call("named", json!({})).await["structuredContent"],
            json!({"ids": [1]})
        );
    }
}
