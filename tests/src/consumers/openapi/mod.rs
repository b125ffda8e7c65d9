//! OpenAPI documents, held to a validator and to a running server.

mod builtins;
mod json;
mod names;
mod versions;

use api_envelope::{
    ApiError, Contract, Idempotency, PageRequest, RateLimit, Style, Success, paginated,
};
use serde_json::{Value, json};
use utoipa::{OpenApi, ToSchema};

use super::Shop;
use crate::support::{STYLES, process};

#[derive(serde::Serialize, ToSchema)]
struct App {
    id: u64,
    owner: Owner,
}

#[derive(Debug, serde::Serialize, ToSchema)]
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

#[derive(serde::Serialize, ToSchema)]
struct ErrorCode(u8);

#[derive(Debug, serde::Serialize, ToSchema)]
struct Quota {
    /// In all.
    #[schema(maximum = 50)]
    seats: u8,
}

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 402)]
enum Plan {
    #[api_error(message = "")]
    Full(#[api_error(details)] Quota),
    #[api_error(message = "")]
    NotOwner(
        #[api_error(detail = "owner")] Owner,
        #[api_error(detail = "tags")] Option<Vec<String>>,
    ),
}

#[utoipa::path(put, path = "/teams", request_body = ErrorCode, responses((status = 201, description = "Made.", body = Success<App>), Plan))]
async fn found() {}

#[derive(OpenApi)]
#[openapi(paths(list, create, found))]
struct Api;

fn document(style: Style) -> Value {
    let contract = Contract::new(style).errors::<Shop>();
    let once = contract.openapi(Api::openapi());
    assert!(contract.openapi(once.clone()) == once);
    json!(once)
}

pub async fn validate(documents: impl IntoIterator<Item = Value>) {
    let folder = tempfile::tempdir().unwrap();
    let mut validator = process::tool("python/bin/openapi-spec-validator");
    for (at, document) in documents.into_iter().enumerate() {
        let path = folder.path().join(format!("{at}.json"));
        std::fs::write(&path, document.to_string()).unwrap();
        validator.arg(path);
    }
    assert!(process::output(validator).await.contains("0.json: OK"));
}

/// What a reference points to, or the value itself.
fn resolved<'a>(document: &'a Value, value: &'a Value) -> &'a Value {
    value["$ref"].as_str().map_or(value, |path| document.pointer(&path[1..]).unwrap())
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
    let named = |style: Style, name: &str| document(style)["components"]["schemas"][name].take();
    let schema = |style: Style| named(style, "ErrorEnvelope");
    let problem = &named(Style::Problem, "OtherError")["properties"];
    assert_eq!(
        ["status", "details", "title"].map(|name| &problem[name]["type"]),
        ["integer", "object", "string"]
    );
    let list = schema(Style::ErrorList);
    assert_eq!(list["required"], json!(["ok", "errors"]));
    assert_eq!(named(Style::ErrorList, "OtherError")["required"], json!(["code", "message"]));
    assert_eq!(schema(Style::Custom(&crate::styles::Legacy)), json!({"type": "object"}));
}

#[test]
fn all_codes_of_a_status_are_documented_even_across_types() {
    let document = document(Style::Nested);
    let responses = &document["paths"]["/apps"]["get"]["responses"];
    let [missing, busy] = ["404", "409"].map(|status| resolved(&document, &responses[status]));
    let content = &missing["content"]["application/json"];
    let codes: Vec<_> =
        missing["x-error-codes"].as_array().unwrap().iter().map(|one| &one["code"]).collect();
    assert_eq!(codes, ["APP_NOT_FOUND", "NOT_FOUND", "TEAM_NOT_FOUND", "USER_NOT_FOUND"]);
    assert_eq!(content["schema"]["$ref"], "#/components/schemas/ErrorEnvelope");
    assert_eq!(
        content["examples"]["USER_NOT_FOUND"]["value"]["error"]["message"],
        "There is no such user."
    );
    assert!(!missing["description"].as_str().unwrap().contains("<script>"));
    assert_eq!(busy["x-error-codes"][0], json!({"code": "BUSY", "retry": "transient"}));
    let headers: Vec<_> = busy["headers"].as_object().unwrap().keys().collect();
    assert_eq!(headers, ["retry-after", "x-queue", "x-request-id", "x-should-retry"]);
    assert_eq!(responses["429"]["$ref"], "#/components/responses/Error429");
    assert!(
        document["components"]["responses"]["Error401"]["headers"]["www-authenticate"].is_object()
    );
    assert!(
        document["components"]["schemas"]["ApiErrorCode"]["x-extensible-enum"]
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
    let [page, semantic] = [0, 1]
        .map(|at| &list["responses"]["200"]["content"]["application/json"]["schema"]["anyOf"][at]);
    let page = &page["properties"];
    assert_eq!(page["data"]["properties"]["items"]["items"]["$ref"], "#/components/schemas/App");
    assert_eq!(
        (&page["ok"]["enum"], &semantic["$ref"]),
        (&json!([true]), &json!("#/components/schemas/ErrorEnvelope"))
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

#[test]
fn details_have_schemas_and_a_users_name_is_left_alone() {
    let schemas = &document(Style::Nested)["components"]["schemas"];
    assert_eq!(schemas["ErrorCode"]["type"], "integer");
    assert_eq!(schemas["AppNotFoundDetails"]["properties"], json!({"a|b": {"type": "integer"}}));
    assert_eq!(
        schemas["AppNotFoundError"]["required"],
        json!(["code", "message", "request_id", "details"])
    );
    let seats = &schemas["FullDetails"]["properties"]["seats"];
    assert_eq!((&seats["maximum"], &seats["description"]), (&json!(50), &json!("In all.")));
    let details = &schemas["NotOwnerDetails"]["properties"];
    assert_eq!(details["owner"]["$ref"], "#/components/schemas/Owner");
    assert_eq!(details["tags"], json!({"type": "array", "items": {"type": "string"}}));
}

#[test]
fn a_success_with_another_status_is_as_on_the_wire() {
    for (style, path) in
        [(Style::Nested, "/properties/id"), (Style::OkFlag, "/properties/data/properties/id")]
    {
        let document = document(style);
        let responses = &document["paths"]["/teams"]["put"]["responses"];
        let schema =
            resolved(&document, &responses["201"]["content"]["application/json"]["schema"]);
        assert_eq!(schema.pointer(path).unwrap()["type"], "integer", "{schema}");
        assert!(responses["200"].is_null());
    }
}

#[test]
fn a_code_that_a_style_never_sends_is_not_listed() {
    for (style, is_sent) in [(Style::Nested, true), (Style::Typed, false), (Style::Drf, false)] {
        let codes = document(style)["components"]["schemas"]["ApiErrorCode"]["x-extensible-enum"]
            .to_string();
        assert_eq!(codes.to_lowercase().contains("\"not_found\""), is_sent, "{codes}");
    }
}

#[test]
fn an_operation_gains_under_1500_bytes() {
    let size = |document: &Value| document["paths"]["/teams"]["put"].to_string().len();
    for style in STYLES {
        assert!(size(&document(style)) < 1500, "{}", size(&document(style)));
    }
}

#[tokio::test]
async fn keys_and_limits_are_documented_where_they_apply() {
    let keys = Idempotency::in_memory(|_| None).required();
    let limiter = RateLimit::in_memory(|_| None).tier(5, std::time::Duration::from_secs(60));
    let document = json!(
        limiter.openapi(keys.openapi(Contract::default().openapi(Api::openapi()), "/"), "/apps")
    );
    let [list, create, found] = [("/apps", "get"), ("/apps", "post"), ("/teams", "put")]
        .map(|(path, method)| &document["paths"][path][method]);
    assert_eq!(
        (&create["parameters"][0]["name"], &create["parameters"][0]["required"]),
        (&json!("Idempotency-Key"), &json!(true))
    );
    assert!(found["responses"]["201"]["headers"]["idempotent-replayed"].is_object());
    assert!(!list.to_string().contains("dempoten"));
    assert!(!resolved(&document, &list["responses"]["409"]).to_string().contains("IDEMPOTENCY"));
    assert!(
        resolved(&document, &create["responses"]["409"])
            .to_string()
            .contains("IDEMPOTENCY_CONFLICT")
    );
    assert_eq!(
        (&list["x-rate-limit"], &found["x-rate-limit"]),
        (&json!([{"limit": 5, "seconds": 60.0}]), &Value::Null)
    );
    validate([document]).await;
}

#[test]
fn a_required_key_is_documented_in_either_order() {
    let optional = Idempotency::in_memory(|_| None);
    let mut calls = [(optional.clone(), "/"), (optional.required(), "/teams")];
    for _ in 0..2 {
        let plain = Contract::default().openapi(Api::openapi());
        let document = json!(calls.iter().fold(plain, |it, (keys, path)| keys.openapi(it, path)));
        let [found, create] = [("/teams", "put"), ("/apps", "post")]
            .map(|(path, method)| document["paths"][path][method]["parameters"].clone());
        assert_eq!((&found[0]["required"], &found[1]), (&json!(true), &Value::Null));
        assert_eq!(create[0]["required"], false);
        calls.reverse();
    }
}

#[test]
fn a_response_of_any_status_lists_the_request_id() {
    for (contract, names) in [
        (Contract::default(), vec!["x-request-id"]),
        (Contract::default().request_id_header("x-trace"), vec!["x-trace"]),
        (Contract::default().omit_header("x-request-id"), vec![]),
    ] {
        let document = json!(contract.openapi(Api::openapi()));
        let headers = document["paths"]["/teams"]["put"]["responses"]["201"]["headers"].as_object();
        assert_eq!(Vec::from_iter(headers.into_iter().flat_map(|all| all.keys())), names);
    }
}

#[test]
fn the_middleware_documents_its_own_settings() {
    #[utoipa::path(post, path = "/", responses((status = 200)))]
    #[allow(dead_code)]
    fn create() {}
    #[derive(OpenApi)]
    #[openapi(paths(create))]
    struct One;

    let keys = api_envelope::Idempotency::in_memory(|_| None).max_key_length(40);
    let limiter =
        api_envelope::RateLimit::in_memory(|_| None).tier(7, std::time::Duration::from_secs(60));
    let document = json!(limiter.openapi(keys.openapi(One::openapi(), "/"), "/"));
    let operation = &document["paths"]["/"]["post"];
    assert_eq!(operation["parameters"][0]["schema"]["maxLength"], 40);
    assert!(operation["description"].as_str().unwrap().contains("7 requests in 60 seconds"));
}
