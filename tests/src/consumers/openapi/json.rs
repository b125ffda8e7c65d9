//! `openapi_json`, on documents that utoipa did not make.

use std::{sync::Arc, time::Duration};

use aide::axum::{ApiRouter, routing};
use api_envelope::{ApiError, Contract, Idempotency, RateLimit, Style};
use axum::{
    Json,
    extract::{Path, Query},
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{builtins::particular_codes, validate};
use crate::{
    consumers::generated::fuzz,
    support::{STYLES, logs, serve},
};

#[derive(Debug, Serialize, Deserialize, schemars09::JsonSchema)]
#[schemars(crate = "schemars09")]
struct Seat {
    id: u8,
    note: Option<String>,
}

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 404, message = "No seat.")]
struct NoSeat(
    #[api_error(detail = "near")] Vec<Option<u8>>,
    #[api_error(detail = "raw")] Option<Value>,
);

/// A service on aide and axum's own extractors, and the document that aide makes of it.
fn on_aide() -> (axum::Router, Value) {
    #[derive(Deserialize, schemars09::JsonSchema)]
    #[schemars(crate = "schemars09")]
    struct ById {
        id: u8,
    }
    async fn read(Path(ById { id }): Path<ById>) -> axum::response::Response {
        use axum::response::IntoResponse;
        match id % 2 {
            0 => Json(Seat { id, note: None }).into_response(),
            _ => NoSeat(vec![Some(2), None], Some(json!([id]))).into_response(),
        }
    }
    let mut document = aide::openapi::OpenApi::default();
    let router = ApiRouter::new()
        .api_route("/seats/{id}", routing::get_with(read, |it| it.response::<200, Json<Seat>>()))
        .api_route("/seats", routing::post(async |Json(seat): Json<Seat>| Json(seat)))
        .api_route("/seats", routing::get(async |Query(seat): Query<Seat>| Json(vec![seat])))
        .finish_api(&mut document);
    (router, json!(document))
}

#[tokio::test]
async fn a_document_of_aide_gets_the_errors_the_schemas_and_the_catalog() {
    let complete = |style: Style| Contract::new(style).errors::<NoSeat>().openapi_json(on_aide().1);
    validate(STYLES.map(complete)).await;

    let (before, document) = (on_aide().1, complete(Style::Nested));
    assert_eq!(particular_codes(&document, "/seats", "get"), "INVALID_INPUT");
    assert!(
        particular_codes(&document, "/seats", "post")
            .ends_with("PAYLOAD_TOO_LARGE UNSUPPORTED_MEDIA_TYPE")
    );
    assert!(document["components"]["schemas"]["NoSeatDetails"].is_object());
    assert_eq!(document["x-error-catalog"]["style"], "nested");
    for place in [
        "/components/schemas/Seat",
        "/paths/~1seats/get/responses/200/content",
        "/paths/~1seats/post/requestBody",
    ] {
        assert_eq!(document.pointer(place), Some(before.pointer(place).unwrap()));
    }
    assert_eq!(Contract::default().errors::<NoSeat>().openapi_json(document.clone()), document);
}

#[tokio::test]
async fn a_service_on_aide_keeps_to_its_completed_document() {
    let (router, document) = on_aide();
    let contract = Contract::new(Style::Problem).errors::<NoSeat>();
    let keys = Idempotency::in_memory(|_| Some("c".into()));
    let limiter =
        RateLimit::in_memory(|_| Some("c".into())).tier(1_000_000, Duration::from_secs(1));
    let document =
        limiter.openapi_json(keys.openapi_json(contract.openapi_json(document), "/"), "/seats");
    let create = &document["paths"]["/seats"]["post"];
    assert_eq!(
        (&create["parameters"][0]["name"], &create["x-rate-limit"][0]["seconds"]),
        (&json!("Idempotency-Key"), &json!(1.0))
    );

    let document = Arc::new(document);
    let app = router
        .route("/openapi.json", axum::routing::get(async move || Json(Value::clone(&document))));
    let report =
        fuzz(&serve(app.layer(keys).layer(limiter).layer(contract.layer())).await, "25").await;
    assert!(report.contains("Tested: 3"), "{report}");
}

/// As dropshot writes one: version 3.0, with a range of statuses that refers to a shared response.
fn of_version_3_0() -> Value {
    json!({
        "openapi": "3.0.3",
        "info": {"title": "Seats", "version": "1"},
        "paths": {
            "x-note": {"get": {}},
            "/seats": {
                "parameters": [{"$ref": "#/components/parameters/Token"}],
                "get": {"responses": {
                    "200": {"description": "OK", "headers": {"X-Request-ID": {"schema": {"type": "string"}}}},
                    "404": {"$ref": "#/components/responses/Error500"},
                    "4XX": {"$ref": "#/components/responses/Error500"},
                }},
            },
        },
        "components": {
            "parameters": {"Token": {"name": "cursor", "in": "query", "schema": {"type": "string"}}},
            "responses": {"Error500": {"description": "The user's own."}},
        },
    })
}

#[tokio::test]
async fn a_document_of_version_3_0_stays_valid_in_that_version() {
    let complete =
        |style: Style| Contract::new(style).errors::<NoSeat>().openapi_json(of_version_3_0());
    let templates = [crate::templates::HOUSE, crate::templates::EVERYTHING];
    validate(STYLES.into_iter().chain(templates).map(complete)).await;

    let document = complete(Style::Flat);
    let responses = &document["paths"]["/seats"]["get"]["responses"];
    assert!(particular_codes(&document, "/seats", "get").starts_with("invalid_cursor"));
    assert_eq!(responses["404"]["$ref"], "#/components/responses/Error500");
    assert_eq!(responses["500"]["$ref"], "#/components/responses/Error500_2");
    assert_eq!(responses["200"]["headers"].as_object().unwrap().len(), 1);
    assert_eq!(document["paths"]["x-note"], json!({"get": {}}));
}

#[test]
fn a_value_that_is_no_document_comes_back_with_a_warning() {
    logs::start();
    for (value, cause) in [
        (json!(["openapi"]), "it has no member `openapi`"),
        (json!({"swagger": "2.0", "paths": {}}), "it has no member `openapi`"),
        (
            json!({"openapi": "3.1.0", "components": {"schemas": []}}),
            "`/components/schemas` is not an object",
        ),
    ] {
        assert_eq!(Contract::default().openapi_json(value.clone()), value);
        assert!(!logs::containing(cause).is_empty());
    }
}

/// The JSON pointer of each value in this one.
fn places(value: &Value, place: &str) -> Vec<String> {
    let step = |name: &str| format!("{place}/{}", name.replace('/', "~1"));
    let inside: Vec<_> = match value {
        Value::Object(members) => {
            members.iter().flat_map(|(name, it)| places(it, &step(name))).collect()
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .flat_map(|(at, it)| places(it, &step(&at.to_string())))
            .collect(),
        _ => Vec::new(),
    };
    inside.into_iter().chain([place.to_owned()]).collect()
}

#[test]
fn no_part_of_a_document_can_cause_a_panic() {
    let contract =
        Contract::new(Style::OkFlag).pages(api_envelope::PageStyle::default().limit_param("n"));
    let keys = Idempotency::in_memory(|_| None).required();
    let mut rng = fastrand::Rng::with_seed(27);
    for document in [on_aide().1, of_version_3_0(), json!(super::versions::six::Api::openapi())] {
        let all = places(&document, "");
        for _ in 0..150 {
            let mut broken = document.clone();
            let place = rng.choice(&all).unwrap();
            let value =
                rng.choice([json!(null), json!(7), json!("a"), json!([1]), json!({"$ref": 1})]);
            *broken.pointer_mut(place).unwrap() = value.unwrap();
            let has_write = broken["paths"]["/seats"]["post"].is_object();
            let complete = contract.openapi_json(broken.clone());
            assert!(complete == broken || complete["x-error-catalog"].is_object(), "{place}");
            if has_write {
                assert!(keys.openapi_json(complete, "/").is_object());
            }
        }
    }
}

#[test]
fn a_document_that_another_process_made_keeps_its_errors() {
    logs::start();
    let text =
        super::Api::openapi().to_json().unwrap().replace("x-api-envelope-", "x-api-envelope-0");
    let document = Contract::default().openapi_json(text.parse().unwrap());
    assert!(
        document["paths"]["/apps"]["get"]["responses"]["404"]
            .to_string()
            .contains("TEAM_NOT_FOUND")
    );
    assert!(!logs::containing("another process made this operation").is_empty());
}

#[tokio::test]
async fn a_second_call_completes_the_operations_that_were_added() {
    let contract = Contract::new(Style::OkFlag).errors::<super::versions::six::Refusal>();
    let mut document = contract.openapi(super::versions::six::Api::openapi());
    let first = json!(document);
    document.merge(super::builtins::Api::openapi());
    let second = json!(contract.openapi(document));
    assert_eq!(second["paths"]["/direct"], first["paths"]["/direct"]);
    assert_eq!(particular_codes(&second, "/bill", "get"), "UPSTREAM_ERROR");
    let success =
        &second["paths"]["/ping"]["get"]["responses"]["200"]["content"]["application/json"];
    assert_eq!(success["schema"]["required"], json!(["ok", "data"]));
    assert!(
        !second.to_string().contains("x-api-envelope") && !second.to_string().contains("ApiError")
    );
    validate([second]).await;

    let mut by_hand = of_version_3_0();
    by_hand["x-error-catalog"] = json!({"mine": true});
    assert!(
        contract.openapi_json(by_hand)["paths"]["/seats"]["get"]["responses"]["429"].is_object()
    );
}

#[test]
fn a_status_allows_the_bodies_of_the_range_that_it_hides() {
    let body = |name: &str| json!({"description": "", "content": {"application/json": {"schema": {"title": name}}}});
    let responses = json!({
        "4XX": {"$ref": "#/components/responses/Mine"},
        "default": body("other"),
        "401": {"description": "Anything.", "content": {"application/json": {}}},
    });
    let document = Contract::default().openapi_json(json!({
        "openapi": "3.1.0",
        "paths": {"/a": {"get": {"responses": responses}}, "/b": {"get": {}}},
        "components": {"responses": {"Mine": body("client")}},
    }));
    let schema = |path: &str, status: &str| {
        let response =
            super::resolved(&document, &document["paths"][path]["get"]["responses"][status]);
        &response["content"]["application/json"]["schema"]
    };
    let envelope = json!({"$ref": "#/components/schemas/ErrorEnvelope"});
    for (status, first) in [
        ("404", json!({"title": "client"})),
        ("500", json!({"title": "other"})),
        ("401", json!({})),
    ] {
        assert_eq!(schema("/a", status), &json!({"anyOf": [first, envelope]}));
        assert_eq!(schema("/b", status), &envelope);
    }
}
