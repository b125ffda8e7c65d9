//! What a status holds.

use api_envelope::{ApiError, Builtin, BuiltinError, Contract, PageError};
use serde_json::{Value, json};
use tonic::{Code, Status};

use super::{faults, from_python, request_id};
use crate::support::{awkward_text, logs};

async fn outcomes(faults: &[(&str, &str)]) -> Vec<Value> {
    let call = |(kind, text): &(&str, &str)| json!(["Fail", { "kind": kind, "text": text }]);
    let address = faults::serve(Contract::default().errors::<faults::Fault>().layer());
    from_python(&address, faults.iter().map(call).collect()).await
}

#[tokio::test]
async fn each_fact_of_an_error_has_its_place_in_googles_details() {
    let all =
        outcomes(&[("too fast", "free"), ("taken", ""), ("quoted", "x"), ("fields", "2")]).await;
    assert_eq!(all[0]["code"], "RESOURCE_EXHAUSTED");
    assert_eq!(
        all[0]["details"]["ErrorInfo"],
        json!({ "reason": "TOO_FAST", "domain": "notes.v1.Faults" })
    );
    assert_eq!(all[0]["details"]["RetryInfo"], json!({ "retryDelay": "1.500s" }));
    assert_eq!(
        all[0]["details"]["Help"],
        json!({ "links": [{ "description": "Buy a larger plan." }] })
    );
    assert_eq!(
        [&all[0]["metadata"]["x-plan"], &all[0]["metadata"]["x-should-retry"]],
        ["free", "true"]
    );

    assert_eq!(all[1]["code"], "ALREADY_EXISTS");
    assert_eq!(
        all[1]["details"]["BadRequest"]["fieldViolations"],
        json!([{ "field": "title", "description": "Taken.", "reason": "TAKEN" }])
    );
    assert_eq!(
        all[2]["details"]["ErrorInfo"]["metadata"],
        json!({ "text": "x", "sizes": "[1,2]" })
    );
    let violations = all[3]["details"]["BadRequest"]["fieldViolations"].as_array().unwrap();
    assert_eq!(
        violations.iter().map(|it| &it["field"]).collect::<Vec<_>>(),
        ["lines[0]", "lines[1]"]
    );
}

#[tokio::test]
async fn a_users_text_arrives_as_it_was() {
    let mut rng = fastrand::Rng::with_seed(30);
    let texts: Vec<String> = (0..40).map(|_| format!("<{}%41>", awkward_text(&mut rng))).collect();
    let faults: Vec<_> = texts.iter().map(|text| ("quoted", text.as_str())).collect();
    for (outcome, text) in outcomes(&faults).await.iter().zip(&texts) {
        assert_eq!(outcome["message"], *text);
        assert_eq!(outcome["details"]["ErrorInfo"]["metadata"]["text"], *text);
    }
}

#[tokio::test]
async fn a_status_fits_in_8_kib_and_what_is_left_out_is_logged() {
    let header = "h".repeat(8000);
    let faults = [
        ("long", "a"),
        ("long", "é"),
        ("long", "\""),
        ("long", "😀"),
        ("fields", "5000"),
        ("too fast", &header),
    ];
    let all = outcomes(&faults).await;
    for outcome in &all {
        // A client that has dropped the status gives no details.
        let lines = logs::containing(request_id(outcome));
        assert!(lines.len() == 1 && lines[0].contains("only 8 KiB of trailers"), "{lines:?}");
        assert!(lines[0].trim_start().starts_with("WARN") && lines[0].len() < 40_000);
    }
    for outcome in &all[..4] {
        assert!(outcome["message"].as_str().unwrap().ends_with('…'));
        assert_eq!(outcome["details"]["ErrorInfo"]["metadata"], json!({ "sizes": "[1,2]" }));
    }
    let sent = all[4]["details"]["BadRequest"]["fieldViolations"].as_array().unwrap().len();
    assert!(sent > 50, "{sent}");
    assert!(logs::containing(request_id(&all[4]))[0].contains(&format!("lines[{sent}]")));
    assert_eq!(all[5]["metadata"].get("x-plan"), None);
}

#[tokio::test]
async fn a_header_that_grpc_cannot_carry_is_left_out_and_logged() {
    let outcome = &outcomes(&[("too fast", "a\ttab")]).await[0];
    assert_eq!(
        (&outcome["code"], outcome["metadata"].get("x-plan")),
        (&json!("RESOURCE_EXHAUSTED"), None)
    );
    assert!(logs::containing(request_id(outcome))[0].contains("cannot carry the header"));
}

#[derive(Debug, thiserror::Error, ApiError)]
enum Any {
    #[error("No.")]
    Open(#[api_error(status)] u16),
    #[error("No.")]
    #[api_error(status = 409, retry = permanent)]
    Twice,
    #[error("No.")]
    #[api_error(status = 404, meta(grpc = "MISSING"))]
    Misnamed,
}

/// The first rows are those of `google/rpc/code.proto`.
#[test]
fn the_code_follows_the_http_status() {
    for (status, code) in [
        (400, Code::InvalidArgument),
        (401, Code::Unauthenticated),
        (403, Code::PermissionDenied),
        (404, Code::NotFound),
        (409, Code::Aborted),
        (429, Code::ResourceExhausted),
        (499, Code::Cancelled),
        (500, Code::Internal),
        (501, Code::Unimplemented),
        (503, Code::Unavailable),
        (504, Code::DeadlineExceeded),
        (402, Code::FailedPrecondition),
        (422, Code::InvalidArgument),
        (599, Code::Internal),
    ] {
        assert_eq!(Status::from(Any::Open(status)).code(), code, "{status}");
    }
    assert_eq!(Status::from(Any::Twice).code(), Code::AlreadyExists);
    assert_eq!(Status::from(Any::Misnamed).code(), Code::NotFound);
}

#[test]
fn each_wrapper_converts_as_what_it_holds() {
    let boxed: Box<dyn ApiError + Send + Sync> = Any::Twice.into();
    let forbidden = || BuiltinError::new(Builtin::Forbidden);
    api_envelope::subset!(Few: Any { Twice });
    assert_eq!(Status::from(Few::from(Any::Twice)).code(), Code::AlreadyExists);
    assert_eq!(Status::from(boxed).code(), Code::AlreadyExists);
    assert_eq!(Status::from(PageError::Handler(Any::Twice)).code(), Code::AlreadyExists);
    assert_eq!(Status::from(PageError::Handler(Status::data_loss(""))).code(), Code::DataLoss);
    assert_eq!(Status::from(PageError::<Status>::from(forbidden())).code(), Code::PermissionDenied);
}

#[tokio::test]
async fn a_contract_can_give_a_built_in_error_another_code() {
    let contract =
        Contract::default().builtin_meta(Builtin::ValidationFailed, "grpc", "OUT_OF_RANGE");
    let calls = json!([["Fail", { "kind": "fields", "text": "1" }]]);
    assert_eq!(
        from_python(&faults::serve(contract.layer()), calls).await[0]["code"],
        "OUT_OF_RANGE"
    );
}

#[test]
fn a_type_with_no_response_keeps_its_own_conversion() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("No.")]
    #[api_error(no_response, status = 404)]
    struct Own;
    impl From<Own> for Status {
        fn from(_: Own) -> Self {
            Self::data_loss("")
        }
    }
    assert_eq!(Status::from(Own).code(), Code::DataLoss);
}
