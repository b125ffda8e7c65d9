//! OpenAPI documents, held to a validator and to a running server.

use std::process::Command;

use api_envelope::{ApiError, Contract, PageRequest, Style, Success, paginated};
use serde_json::{Value, json};
use utoipa::{OpenApi, ToSchema};

use super::Shop;
use crate::support::{STYLES, get, process};

#[derive(serde::Serialize, ToSchema)]
struct App {
    id: u64,
    owner: Owner,
}

#[derive(serde::Serialize, ToSchema)]
struct Owner {
    name: String,
}

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 404, message = "")]
struct TeamNotFound;

#[derive(serde::Deserialize, utoipa::IntoParams)]
struct Filter {
    owner: Option<String>,
}

#[paginated(default_limit = 7, max_limit = 9)]
#[utoipa::path(get, path = "/apps", params(Filter), responses(Shop, TeamNotFound))]
async fn list(_: PageRequest<u64, Filter>) -> Result<Vec<App>, Shop> {
    Ok(Vec::new())
}

#[utoipa::path(post, path = "/apps", responses(Success<Vec<String>>, (status = 503, description = "Mine.", body = Owner)))]
async fn create() {}

#[derive(OpenApi)]
#[openapi(paths(list, create))]
struct Api;

fn document(style: Style) -> Value {
    let contract = Contract::new(style).errors::<Shop>();
    let once = contract.openapi(Api::openapi());
    assert!(contract.openapi(once.clone()) == once);
    json!(once)
}

async fn validate(documents: impl IntoIterator<Item = Value>) {
    let folder = tempfile::tempdir().unwrap();
    let mut validator = process::tool("python/bin/openapi-spec-validator");
    for (at, document) in documents.into_iter().enumerate() {
        let path = folder.path().join(format!("{at}.json"));
        std::fs::write(&path, document.to_string()).unwrap();
        validator.arg(path);
    }
    assert!(process::output(validator).await.contains("0.json: OK"));
}

#[tokio::test]
async fn a_document_is_valid_in_every_style() {
    validate(
        STYLES.map(document).into_iter().chain([document(Style::Custom(&crate::styles::Legacy))]),
    )
    .await;
}

#[test]
fn the_schema_of_an_envelope_follows_its_style() {
    let schema = |style: Style| document(style)["components"]["schemas"]["ErrorEnvelope"].take();
    let problem = &schema(Style::Problem)["properties"];
    assert_eq!(
        ["status", "details", "title"].map(|name| &problem[name]["type"]),
        ["integer", "object", "string"]
    );
    let list = schema(Style::ErrorList);
    assert_eq!(list["required"], json!(["ok", "errors"]));
    assert_eq!(list["properties"]["errors"]["items"]["required"], json!(["code", "message"]));
    assert_eq!(schema(Style::Custom(&crate::styles::Legacy)), json!({"type": "object"}));
}

#[test]
fn all_codes_of_a_status_are_documented_even_across_types() {
    let document = document(Style::Nested);
    let responses = &document["paths"]["/apps"]["get"]["responses"];
    let content = &responses["404"]["content"]["application/json"];
    assert_eq!(
        content["schema"]["properties"]["error"]["properties"]["code"]["enum"],
        json!(["APP_NOT_FOUND", "NOT_FOUND", "TEAM_NOT_FOUND", "USER_NOT_FOUND"])
    );
    assert_eq!(
        content["schema"]["properties"]["error"]["required"],
        json!(["code", "message", "request_id"])
    );
    assert_eq!(
        content["examples"]["USER_NOT_FOUND"]["value"]["error"]["message"],
        "There is no such user."
    );
    assert!(!responses["404"]["description"].as_str().unwrap().contains("<script>"));
    assert_eq!(responses["409"]["x-error-codes"][0], json!({"code": "BUSY", "retry": "transient"}));
    let headers: Vec<_> = responses["409"]["headers"].as_object().unwrap().keys().collect();
    assert_eq!(headers, ["retry-after", "x-queue", "x-request-id", "x-should-retry"]);
    assert_eq!(responses["429"]["$ref"], "#/components/responses/Error429");
    assert!(
        document["components"]["responses"]["Error401"]["headers"]["www-authenticate"].is_object()
    );
    assert!(
        document["components"]["schemas"]["ErrorCode"]["enum"]
            .as_array()
            .unwrap()
            .contains(&json!("TEAM_NOT_FOUND"))
    );
    assert!(
        !document.to_string().contains("x-api-envelope")
            && document["x-error-catalog"]["style"] == "nested"
    );

    // Without the contract's call, the derive alone gives `Nested`.
    let alone = json!(<Shop as utoipa::IntoResponses>::responses());
    assert_eq!(alone["404"]["x-error-codes"].as_array().unwrap().len(), 2);
}

#[test]
fn a_list_documents_its_real_limits_and_its_page() {
    let document = document(Style::OkFlag);
    let list = &document["paths"]["/apps"]["get"];
    assert_eq!(
        list["parameters"][0]["schema"],
        json!({"type": "integer", "default": 7, "maximum": 9, "minimum": 1})
    );
    assert_eq!(list["parameters"][1]["name"], "cursor");
    assert_eq!(
        (&list["parameters"][2]["in"], &list["parameters"][2]["required"]),
        (&json!("query"), &json!(false))
    );
    let [page, semantic] = [0, 1].map(|at| &list["responses"]["200"]["content"]["application/json"]["schema"]["anyOf"][at]["properties"]);
    assert_eq!(page["data"]["properties"]["items"]["items"]["$ref"], "#/components/schemas/App");
    assert_eq!(
        (&page["ok"]["enum"], &semantic["error"]["properties"]["code"]["enum"]),
        (&json!([true]), &json!(["BUSY"]))
    );
    assert!(document["components"]["schemas"]["Owner"].is_object());

    let create = &document["paths"]["/apps"]["post"]["responses"];
    assert_eq!(
        create["200"]["content"]["application/json"]["schema"]["properties"]["data"]["type"],
        "array"
    );
    assert_eq!(
        create["503"]["content"]["application/json"]["schema"]["anyOf"][0]["$ref"],
        "#/components/schemas/Owner"
    );
}

#[tokio::test]
async fn the_tour_keeps_to_its_own_spec() {
    let (_tour, base) = process::start(
        Command::new(process::example("tour"))
            .args(["--serve", "0"])
            .stderr(std::process::Stdio::null()),
    );
    validate([get(format!("{base}/openapi.json")).await.json()]).await;

    let folder = tempfile::tempdir().unwrap();
    let checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance";
    let mut run = process::tool("python/bin/schemathesis");
    run.arg("--config-file")
        .arg(process::script("schemathesis.toml"))
        .current_dir(&folder)
        .env("NO_PROXY", "127.0.0.1");
    run.args([
        "run",
        &format!("{base}/openapi.json"),
        "--seed",
        "1",
        "--max-examples",
        "40",
        "--checks",
        checks,
        "--no-color",
    ]);
    run.args(["--phases", "examples,coverage,fuzzing"]);
    let report = process::output(run).await;
    assert!(report.contains("Tested: 4"), "{report}");
}

#[tokio::test]
async fn the_tour_shows_each_part_and_exits() {
    let shown = process::output(Command::new(process::example("tour"))).await;
    for part in [
        "APP_NOT_FOUND",
        "ALREADY_RUNNING",
        "idempotent-replayed: true",
        "IDEMPOTENCY_CONFLICT",
        "RATE_LIMITED",
        r#"{"items":[{"id":1,"#,
    ] {
        assert!(shown.contains(part), "{part}");
    }
    assert!(!shown.contains("payroll"));
}
