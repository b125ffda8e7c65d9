//! Which errors an operation lists, and the warning of those that no lock file guards.

use api_envelope::{
    ApiError, BuiltinError, Contract, PageRequest, Style, Success, client::CallError, paginated,
};
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{App, Owner, resolved};
use crate::support::logs;

#[derive(Debug, thiserror::Error, ApiError)]
enum Relay {
    #[error(transparent)]
    #[api_error(transparent)]
    Billing(#[from] CallError),
}

#[utoipa::path(get, path = "/ping", responses(Success<u8>))]
fn ping() {}

#[utoipa::path(get, path = "/apps/{id}", params(("id" = u64, Path)), responses(Success<App>))]
fn read() {}

#[paginated]
#[utoipa::path(get, path = "/apps")]
fn list(_: PageRequest<u64>) -> Vec<App> {
    Vec::new()
}

#[utoipa::path(post, path = "/apps", request_body = Owner, responses(Success<App>))]
fn add() {}

#[utoipa::path(delete, path = "/apps", responses((status = 204, description = "Gone.")))]
fn clear() {}

#[utoipa::path(get, path = "/bill", responses(Success<u8>, Relay))]
fn bill() {}

#[utoipa::path(get, path = "/bare", responses((status = 502, description = "Mine.")))]
fn bare() {}

#[utoipa::path(get, path = "/any", responses(api_envelope::Errors<BuiltinError>))]
fn any() {}

#[derive(OpenApi)]
#[openapi(paths(ping, read, list, add, clear, bill, bare, any))]
pub(super) struct Api;

/// The codes of an operation, without those that any middleware can send.
pub(super) fn particular_codes(document: &Value, path: &str, method: &str) -> String {
    const EVERYWHERE: [&str; 7] = ["401", "403", "404", "429", "500", "503", "504"];
    let responses = document["paths"][path][method]["responses"].as_object().unwrap();
    assert!(EVERYWHERE.iter().all(|status| responses.contains_key(*status)), "{responses:?}");
    let others = responses.iter().filter(|(status, _)| !EVERYWHERE.contains(&status.as_str()));
    let listed =
        others.filter_map(|(_, response)| resolved(document, response)["x-error-codes"].as_array());
    listed.flatten().map(|entry| entry["code"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn an_operation_lists_the_built_in_errors_that_it_can_send() {
    let document = json!(Contract::new(Style::Flat).openapi(Api::openapi()));
    let keys = "idempotency_conflict idempotency_in_progress";
    for (path, method, expected) in [
        ("/ping", "get", ""),
        (
            "/apps/{id}",
            "get",
            "invalid_input invalid_type parameter_missing unknown_field unprocessable_content",
        ),
        (
            "/apps",
            "get",
            "invalid_cursor invalid_input invalid_type parameter_missing unknown_field unprocessable_content",
        ),
        (
            "/apps",
            "delete",
            &format!("idempotency_key_too_long invalid_input parameter_missing {keys}"),
        ),
        (
            "/apps",
            "post",
            &format!(
                "idempotency_key_too_long invalid_input invalid_type parameter_missing unknown_field {keys} \
                 payload_too_large unsupported_media_type unprocessable_content"
            ),
        ),
        ("/bill", "get", "bad_gateway"),
        ("/bare", "get", "bad_gateway"),
    ] {
        assert_eq!(particular_codes(&document, path, method), expected, "{method} {path}");
    }
    assert_eq!(particular_codes(&document, "/any", "get").split(' ').count(), 13);
}

#[test]
fn a_type_that_the_contract_lacks_is_named_in_one_warning() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 404, message = "")]
    struct ListedInTheContract;
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 404, message = "")]
    struct StrayInADocument;
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 410, code = "LISTED_IN_THE_CONTRACT", message = "")]
    struct StrayWithAnotherStatus;
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 404, code = "NOT_FOUND", message = "")]
    struct StrayWithABuiltInCode(#[api_error(detail = "id")] u8);
    type Listed = api_envelope::Errors<ListedInTheContract>;

    #[utoipa::path(get, path = "/a", responses(StrayInADocument, Listed, StrayWithABuiltInCode))]
    fn first() {}
    #[utoipa::path(get, path = "/b", responses(StrayInADocument, StrayWithAnotherStatus))]
    fn second() {}
    #[derive(OpenApi)]
    #[openapi(paths(first, second))]
    struct Two;

    logs::start();
    let document =
        json!(Contract::default().errors::<ListedInTheContract>().openapi(Two::openapi()));
    assert!(document.to_string().contains("STRAY_IN_A_DOCUMENT"));
    let warnings = logs::containing("OpenAPI publishes codes that no lock file guards");
    let count = |name: &str| warnings.iter().filter(|line| line.contains(name)).count();
    assert_eq!(
        [
            "StrayInADocument",
            "StrayWithAnotherStatus",
            "StrayWithABuiltInCode",
            "ListedInTheContract"
        ]
        .map(count),
        [1, 1, 1, 0]
    );
}

#[test]
fn the_200_of_a_semantic_error_allows_the_bodies_of_its_own_range() {
    #[utoipa::path(get, path = "/", responses(
        crate::consumers::Shop,
        (status = "2XX", description = "", body = u8, content_type = "application/json"),
        (status = "5XX", description = "", body = String, content_type = "application/json"),
    ))]
    fn ranges() {}
    #[derive(OpenApi)]
    #[openapi(paths(ranges))]
    struct One;

    let document = json!(Contract::new(Style::OkFlag).openapi(One::openapi()));
    let response = resolved(&document, &document["paths"]["/"]["get"]["responses"]["200"]);
    assert_eq!(response["content"]["application/json"]["schema"]["anyOf"][0]["type"], "integer");
}
