//! What follows a template with no further code.

use api_envelope::{ApiError, Builtin, Contract, Style, style};
use http::StatusCode;
use serde_json::json;
use utoipa::OpenApi;

use super::{AppError, EVERYTHING, HOUSE, two};
use crate::support::{fixture, process, reply};

fn bodies(style: Style) -> Vec<String> {
    let open = AppError::Upstream(StatusCode::GONE, "anything".into());
    let errors: [&dyn ApiError; 4] = [&two(), &AppError::TooFast, &AppError::InvalidApiKey, &open];
    errors.map(|error| reply(style, error).body).into()
}

#[tokio::test]
async fn the_schema_admits_what_is_sent_and_no_other_shape() {
    #[utoipa::path(get, path = "/", responses(AppError))]
    #[allow(dead_code)]
    async fn route() {}
    #[derive(OpenApi)]
    #[openapi(paths(route))]
    struct Api;

    for (style, from, to) in
        [(HOUSE, r#""type":"#, r#""kind":"#), (EVERYTHING, r#""ok":false"#, r#""ok":true"#)]
    {
        let document = json!(Contract::new(style).errors::<AppError>().openapi(Api::openapi()));
        assert!(document["paths"]["/"]["get"]["responses"]["default"]["$ref"].is_string());
        let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
        std::fs::write(&file, document.to_string()).unwrap();
        let mut validator = process::tool("python/bin/openapi-spec-validator");
        validator.arg(file.path());
        process::output(validator).await;
        let mut python = process::tool("python/bin/python");
        python
            .arg(process::script("check_schema.py"))
            .arg(file.path())
            .args(bodies(style))
            .arg(bodies(style)[0].replace(from, to));
        assert_eq!(process::output(python).await.trim(), "[true, true, true, true, false]");
    }
}

#[test]
fn tsc_accepts_what_is_sent_and_no_other_shape() {
    let folder = tempfile::tempdir().unwrap();
    for (name, style, wrong) in
        [("a.ts", HOUSE, r#"real[0].type === "other""#), ("b.ts", EVERYTHING, "real[0].id.length")]
    {
        let types = Contract::new(style).errors::<AppError>().typescript();
        let real = format!("export const real: ErrorEnvelope[] = [{}];", bodies(style).join(","));
        std::fs::write(
            folder.path().join(name),
            format!("{types}\n{real}\n// @ts-expect-error\n{wrong};"),
        )
        .unwrap();
    }
    let output = process::tool("node_modules/.bin/tsc")
        .args(["--strict", "--noEmit", "a.ts", "b.ts"])
        .current_dir(&folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
}

#[test]
fn the_markdown_page_has_the_members_and_the_constants() {
    let page = Contract::new(HOUSE)
        .errors::<AppError>()
        .builtin_meta(Builtin::NotFound, "kind", "lost")
        .markdown();
    for line in [
        r#"{"message":"Nothing was found at this address.","code":"NOT_FOUND","type":"lost","link":"https://docs.example.com/errors#NOT_FOUND"}"#,
        "| `field` | The place in the request that is at fault, if there is one. |",
        r#"| `invalid_api_key` | 403 Forbidden | permanent |  kind: "auth". number: 1042. |"#,
        "| others | any |",
    ] {
        assert!(page.contains(line), "{line}\n{page}");
    }
    assert!(Contract::new(EVERYTHING).markdown().contains("| `errors[].code` |"));
}

#[test]
fn a_member_is_exported_as_optional_or_null_only_if_it_can_be() {
    let contract = Contract::new(style!("a", {
        "all_unset"?: { "a": hint, "b": 1 },
        "constant"?: { "a": 1 },
        "one_set"?: { "a": message, "b": hint },
        "spread"?: { ..details },
        "set"?: message,
        "null": hint,
        "text": "<{param}>",
        "1st": true,
        "a-b": 1,
        "either": hint or param,
        "hints": [hint],
        "class": retry,
        "fallback"?: hint or 0,
        "object": hint or { "a": param },
    }));
    let types = contract.typescript();
    for line in [
        "  all_unset?: {",
        "  constant: {",
        "  one_set: {",
        "  spread?: {",
        "  set: string;",
        "  null: string | null;",
        "  text: string | null;",
        "  either: string | null;",
        "  hints: (string | null)[];",
        r#"  class: "transient" | "conditional" | "permanent";"#,
        "  fallback: string | 0;",
        "    a: string | null;\n  };\n}",
        "  \"1st\": true;",
        "  \"a-b\": 1;",
    ] {
        assert!(types.contains(line), "{line}\n{types}");
    }
}

#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct Seats {
    used: u8,
    is_full: bool,
    names: Vec<String>,
}

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 418, message = "")]
struct Crowded {
    #[api_error(detail)]
    seats: Seats,
    #[api_error(detail)]
    wait: Option<u8>,
}

fn document(style: Style) -> serde_json::Value {
    #[utoipa::path(get, path = "/", responses(Crowded))]
    #[allow(dead_code)]
    async fn route() {}
    #[derive(OpenApi)]
    #[openapi(paths(route))]
    struct Api;
    json!(Contract::new(style).errors::<Crowded>().openapi(Api::openapi()))
}

#[test]
fn an_example_has_each_detail_that_is_always_sent() {
    let document = document(Style::Nested);
    let response = &document["components"]["responses"]["Error418Crowded"];
    assert_eq!(
        response["content"]["application/json"]["examples"]["CROWDED"]["value"]["error"]["details"],
        json!({"seats": {"used": 1, "is_full": true, "names": []}}),
        "{response}"
    );
}

#[test]
fn each_value_of_a_template_has_its_schema() {
    let document = document(style!("a", {
        "ok": false, "n": 1, "x": 0.5, "code": code, "status": status,
        "all"?: details, "one"?: details.x, "kind"?: meta.kind,
    }));
    let mut members = document["components"]["schemas"]["OtherError"]["properties"].clone();
    for member in members.as_object_mut().unwrap().values_mut() {
        member.as_object_mut().unwrap().remove("description");
    }
    assert_eq!(
        members,
        json!({
            "ok": {"type": "boolean", "enum": [false]},
            "n": {"type": "integer", "enum": [1]},
            "x": {"type": "number", "enum": [0.5]},
            "code": {"$ref": "#/components/schemas/ErrorCode"},
            "status": {"type": "integer"},
            "all": {"type": "object", "additionalProperties": true},
            "one": {"type": ["string", "number", "boolean", "object", "array"]},
            "kind": {"type": ["string", "number", "boolean"]},
        })
    );
}

#[test]
fn a_detail_of_a_shared_code_keeps_its_schema_only_if_no_other_variant_has_it() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    #[allow(dead_code)]
    enum Twins {
        #[api_error(code = "TWIN", shared, message = "")]
        A(#[api_error(detail = "id")] Option<u8>, #[api_error(detail = "own")] Option<u8>),
        #[api_error(code = "TWIN", shared, message = "")]
        B(#[api_error(detail = "id")] Option<String>),
    }
    #[utoipa::path(get, path = "/", responses(Twins))]
    #[allow(dead_code)]
    async fn route() {}
    #[derive(OpenApi)]
    #[openapi(paths(route))]
    struct Api;

    let document = json!(Contract::default().openapi(Api::openapi()));
    let members = &document["components"]["schemas"]["TwinDetails"]["properties"];
    assert_eq!(members["own"]["minimum"], 0, "{members}");
    let id = members["id"].to_string();
    assert!(id.contains("integer") && id.contains("string"), "{id}");
}

#[test]
fn a_code_narrows_the_members_that_hold_its_details() {
    let types = Contract::new(style!("a", {
        "code": code,
        "seats": details.seats,
        "wait": details.wait,
        "later"?: details.wait,
        "mixed": { "message": message, ..details },
    }))
    .errors::<Crowded>()
    .typescript();
    let seats = "seats: { is_full: boolean; names: Array<string>; used: number }";
    for line in [
        "  code: ErrorCode;",
        &format!(
            "| {{ code: \"CROWDED\"; {seats}; wait: number | null; later?: number; mixed: {{ {seats}; wait?: number }} }}"
        ),
        r#"| { code: "INVALID_INPUT"; mixed?: { rule?: string } }"#,
    ] {
        assert!(types.contains(line), "{line}\n{types}");
    }
}

#[test]
fn the_markdown_page_explains_what_only_some_styles_have() {
    let flag = "`false`. Check it, because an error can have status 200.";
    let page = Contract::new(style!("a", { "ok": false, "done": false, "more": { ..details } }))
        .markdown();
    assert!(page.contains(&format!("| `ok` | {flag} |")), "{page}");
    assert_eq!(page.matches(flag).count(), 1);
    assert!(page.contains("| `more` |") && !page.contains("is left out of the body"), "{page}");
}

#[test]
fn the_catalog_says_which_part_of_an_entry_is_open() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    #[allow(dead_code)]
    enum Relayed {
        #[api_error(message = "")]
        AnyCode(#[api_error(code)] String),
        #[api_error(message = "")]
        AnyStatus(#[api_error(status)] StatusCode),
        #[api_error(message = "")]
        Fixed,
    }
    let catalog = Contract::default().errors::<Relayed>().catalog();
    for (code, open) in
        [("ANY_CODE", json!(["code"])), ("ANY_STATUS", json!(["status"])), ("FIXED", json!(null))]
    {
        let entry = catalog.get(code).unwrap();
        assert_eq!((entry.is_open(), &json!(entry)["open"]), (!open.is_null(), &open), "{code}");
    }
}

fn locked(style: Style) -> Contract {
    Contract::new(style)
        .errors::<AppError>()
        .omit_header("x-should-retry")
        .request_id_header("x-trace-id")
        .builtin_meta(Builtin::NotFound, "kind", "a b=#")
}

fn breaks(contract: Contract) -> Vec<String> {
    let differences = contract.check_stable(fixture("format-2.lock")).unwrap();
    assert!(differences.iter().all(|difference| difference.is_breaking()), "{differences:?}");
    differences.iter().map(ToString::to_string).collect()
}

#[test]
fn the_format_2_fixture_is_read() {
    assert_eq!(breaks(locked(EVERYTHING)), [""; 0]);
}

#[test]
fn a_change_of_a_template_a_constant_or_a_header_is_breaking() {
    let other = breaks(locked(style!("everything", base = OkFlag, { "ok": false })));
    assert!(
        other[0].starts_with("the template changed from {\"ok\": false, \"a b|c\"")
            && other[0].ends_with("to {\"ok\": false}")
    );
    assert!(
        breaks(locked(style!("everything", base = OkFlag, { ..details })))
            .iter()
            .any(|it| it.ends_with("to {..details}"))
    );
    assert_eq!(other[1..], ["the content type changed from application/vnd.x+json to the default"]);
    assert_eq!(
        breaks(
            locked(EVERYTHING)
                .builtin_meta(Builtin::NotFound, "kind", 1)
                .builtin_meta(Builtin::Timeout, "n", true)
                .omit_header("link")
        ),
        [
            "the list of omitted headers changed from x-should-retry to link x-should-retry",
            r#"NOT_FOUND changed `meta.kind` from "a b=#" to 1"#,
            "TIMEOUT changed `meta.n` from nothing to true",
        ]
    );
}

#[tokio::test]
async fn a_tool_error_has_the_templates_shape() {
    struct Server(rmcp::handler::server::router::tool::ToolRouter<Self>);

    #[rmcp::tool_router]
    impl Server {
        #[rmcp::tool]
        fn enter(&self) -> Result<api_envelope::Success<u8>, AppError> {
            Err(AppError::InvalidApiKey)
        }
    }

    #[rmcp::tool_handler(router = self.0)]
    impl rmcp::ServerHandler for Server {}

    let server = Server(Contract::new(HOUSE).mcp_tools(Server::tool_router()));
    let result = crate::support::mcp::Session::start(server).await.call("enter", json!({})).await;
    assert_eq!(
        result["content"][0]["text"],
        r#"{"message":"The key is not valid.","code":"invalid_api_key","type":"auth","link":"https://docs.example.com/errors#invalid_api_key"}"#
    );
    assert_eq!(result["structuredContent"]["type"], "auth");
}
