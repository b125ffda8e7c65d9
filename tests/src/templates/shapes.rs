//! The shapes of APIs in production, byte for byte.

use api_envelope::{Contract, Errors, Style, style};
use http::StatusCode;

use super::{AppError, HOUSE, both, two};
use crate::support::get;

async fn check(style: Style, error: impl Into<Errors<AppError>>, status: u16, body: &str) {
    for base in both(Contract::new(style).layer(), error.into()).await {
        let reply = get(base).await;
        assert_eq!((reply.status, reply.text().as_str()), (status, body));
    }
}

const NOT_FOUND: AppError = AppError::AppNotFound { id: 7 };

#[tokio::test]
async fn a_type_for_each_code_and_a_link() {
    let body = r#"{"message":"The key is not valid.","code":"invalid_api_key","type":"auth","link":"https://docs.example.com/errors#invalid_api_key"}"#;
    check(HOUSE, AppError::InvalidApiKey, 403, body).await;
    let body = r#"{"message":"App 7 was not found.","code":"app_not_found","type":"invalid_request","link":"https://docs.example.com/errors#app_not_found","field":"id","id":7}"#;
    check(HOUSE, NOT_FOUND, 404, body).await;
}

#[tokio::test]
async fn a_code_and_a_status_that_are_known_only_at_run_time() {
    let error = AppError::Upstream(StatusCode::GONE, "moved_away".into());
    check(
        style!("a", { "code": code, "detail": message }),
        error,
        410,
        r#"{"code":"moved_away","detail":"Refused upstream."}"#,
    )
    .await;
}

#[tokio::test]
async fn a_list_with_no_code() {
    let style = style!("a", { "errors": [{ "detail": message }] });
    check(style, NOT_FOUND, 404, r#"{"errors":[{"detail":"App 7 was not found."}]}"#).await;
    check(
        style,
        two(),
        404,
        r#"{"errors":[{"detail":"App 1 was not found."},{"detail":"Slow down."}]}"#,
    )
    .await;
}

#[tokio::test]
async fn the_code_as_the_type_and_the_status_as_the_code() {
    let style = style!("a", { "error": { "message": message, "type": code, "code": status, "stack"?: details.stack } });
    check(
        style,
        NOT_FOUND,
        404,
        r#"{"error":{"message":"App 7 was not found.","type":"app_not_found","code":404}}"#,
    )
    .await;
}

#[tokio::test]
async fn the_shapes_of_public_apis() {
    for (style, error, status, body) in [
        (
            style!("github", { "message": "Validation Failed", "errors": [{ "resource": "App", "field"?: param, "code": code }], "documentation_url": "https://example.com/rest", "status": "{status}" }),
            two(),
            404,
            r#"{"message":"Validation Failed","errors":[{"resource":"App","field":"id","code":"app_not_found"},{"resource":"App","code":"too_fast"}],"documentation_url":"https://example.com/rest","status":"404"}"#,
        ),
        (
            style!("twilio", { "code": meta.number, "message": message, "more_info": "https://example.com/errors/{meta.number}", "status": status }),
            AppError::InvalidApiKey.into(),
            403,
            r#"{"code":1042,"message":"The key is not valid.","more_info":"https://example.com/errors/1042","status":403}"#,
        ),
        (
            style!("telegram", { "ok": false, "error_code": status, "description": "{status_phrase}: {message}", "parameters"?: { "retry_after": retry_after } }),
            AppError::TooFast.into(),
            429,
            r#"{"ok":false,"error_code":429,"description":"Too Many Requests: Slow down.","parameters":{"retry_after":3}}"#,
        ),
        (
            style!("kubernetes", { "kind": "Status", "apiVersion": "v1", "metadata": {}, "status": "Failure", "message": message, "reason": code, "details"?: details, "code": status }),
            NOT_FOUND.into(),
            404,
            r#"{"kind":"Status","apiVersion":"v1","metadata":{},"status":"Failure","message":"App 7 was not found.","reason":"app_not_found","details":{"id":7},"code":404}"#,
        ),
        (
            style!("matrix", { "errcode": "M_{code}", "error": message, ..details }),
            NOT_FOUND.into(),
            404,
            r#"{"errcode":"M_app_not_found","error":"App 7 was not found.","id":7}"#,
        ),
        (
            style!("cloudflare", { "success": false, "errors": [{ "code": meta.number, "message": message }], "messages": [], "result": null }),
            two(),
            404,
            r#"{"success":false,"errors":[{"code":7,"message":"App 1 was not found."},{"code":8,"message":"Slow down."}],"messages":[],"result":null}"#,
        ),
        (
            style!("openai", { "error": { "message": message, "type": meta.kind, "param": param, "code": code } }),
            AppError::InvalidApiKey.into(),
            403,
            r#"{"error":{"message":"The key is not valid.","type":"auth","param":null,"code":"invalid_api_key"}}"#,
        ),
        (
            style!("anthropic", { "type": "error", "error": { "type": code, "message": message }, "request_id": request_id }),
            AppError::TooFast.into(),
            429,
            r#"{"type":"error","error":{"type":"too_fast","message":"Slow down."},"request_id":"ID"}"#,
        ),
        (
            style!("json:api", content_type = "application/vnd.api+json", { "errors": [{ "status": "{status}", "code": code, "detail": message, "source"?: { "pointer": "/data/attributes/{param}" } }] }),
            two(),
            404,
            r#"{"errors":[{"status":"404","code":"app_not_found","detail":"App 1 was not found.","source":{"pointer":"/data/attributes/id"}},{"status":"429","code":"too_fast","detail":"Slow down."}]}"#,
        ),
        (
            style!("salesforce", [{ "message": message, "errorCode": code, "fields"?: [param] }]),
            two(),
            404,
            r#"[{"message":"App 1 was not found.","errorCode":"app_not_found","fields":["id"]},{"message":"Slow down.","errorCode":"too_fast"}]"#,
        ),
        (
            style!("scim", content_type = "application/scim+json", { "schemas": ["urn:ietf:params:scim:api:messages:2.0:Error"], "scimType"?: meta.scim, "detail": message, "status": "{status}" }),
            two(),
            404,
            r#"{"schemas":["urn:ietf:params:scim:api:messages:2.0:Error"],"detail":"App 1 was not found.","status":"404"}"#,
        ),
    ] {
        check(style, error, status, body).await;
    }
}
