//! The bytes of each style.

use std::{collections::BTreeMap, io};

use api_envelope::{
    ApiError, Builtin, BuiltinError, Contract, CustomStyle, Envelope, Errors, RequestId, Style,
};
use http::{HeaderMap, HeaderValue, StatusCode};
use serde_json::{Value, json};

use crate::support::{Reply, STYLES, awkward_text, drf, reply};

#[derive(Debug, ApiError)]
#[api_error(standalone)]
enum E {
    #[api_error(status = 404, message = "No.")]
    NotFound,
    #[api_error(status = 422, message = "Bad.", hint = "Fix.", param = "a[0]")]
    Full(#[api_error(detail = "max")] u8),
    #[api_error(status = 409, message = "Done.", semantic)]
    Already,
}

/// An error that holds whatever a test gives it.
#[derive(Clone, Debug, ApiError)]
#[api_error(standalone, status = 400, message = "{message}", hint = "{hint}")]
pub struct Anything {
    pub message: String,
    pub hint: String,
    #[api_error(param)]
    pub param: Option<String>,
    #[api_error(details)]
    pub details: BTreeMap<String, Value>,
}

impl Anything {
    pub fn random(rng: &mut fastrand::Rng) -> Self {
        let detail = |rng: &mut fastrand::Rng| {
            (
                awkward_text(rng),
                json!([awkward_text(rng), rng.i64(..), {"x": null, "y": rng.bool()}, 0.5]),
            )
        };
        Self {
            message: awkward_text(rng),
            hint: awkward_text(rng),
            param: Some(awkward_text(rng)),
            details: (0..rng.usize(1..12)).map(|_| detail(rng)).collect(),
        }
    }
}

fn bodies(error: &impl ApiError) -> [String; 7] {
    STYLES.map(|style| reply(style, error).text())
}

#[test]
fn a_bare_error_in_each_style() {
    assert_eq!(
        bodies(&E::NotFound),
        [
            r#"{"error":{"code":"NOT_FOUND","message":"No.","request_id":"ID"}}"#,
            r#"{"error":"No."}"#,
            r#"{"detail":"No."}"#,
            r#"{"ok":false,"error":{"code":"NOT_FOUND","message":"No."}}"#,
            r#"{"ok":false,"errors":[{"code":"NOT_FOUND","message":"No."}]}"#,
            r#"{"error":{"type":"not_found","message":"No."}}"#,
            r#"{"type":"about:blank","title":"Not Found","status":404,"detail":"No.","code":"NOT_FOUND","request_id":"ID"}"#,
        ]
    );
}

#[test]
fn an_error_with_every_fact_in_each_style() {
    assert_eq!(
        bodies(&E::Full(9)),
        [
            r#"{"error":{"code":"FULL","message":"Bad.","request_id":"ID","details":{"max":9,"field":"a[0]","hint":"Fix."}}}"#,
            r#"{"error":"Bad.","detail":"Fix.","param":"a[0]","details":{"max":9}}"#,
            r#"{"detail":"Bad.","code":"FULL","param":"a[0]","hint":"Fix.","details":{"max":9}}"#,
            r#"{"ok":false,"error":{"code":"FULL","message":"Bad.","details":{"max":9,"field":"a[0]","hint":"Fix."}}}"#,
            r#"{"ok":false,"errors":[{"code":"FULL","message":"Bad.","path":"a[0]","fix_hint":"Fix.","details":{"max":9}}]}"#,
            r#"{"error":{"type":"unprocessable_content","message":"Bad.","code":"FULL","param":"a[0]","hint":"Fix.","details":{"max":9}}}"#,
            r#"{"type":"about:blank","title":"Unprocessable Content","status":422,"detail":"Bad.","code":"FULL","request_id":"ID","param":"a[0]","hint":"Fix.","details":{"max":9}}"#,
        ]
    );
}

#[test]
fn several_errors_in_each_style() {
    let listed = r#""details":{"errors":[{"code":"NOT_FOUND","message":"No."},{"code":"FULL","message":"Bad.","param":"a[0]","hint":"Fix.","details":{"max":9}}]}"#;
    let bodies = bodies(&Errors::check([E::NotFound, E::Full(9)]).unwrap_err());
    assert_eq!(
        bodies.map(|body| body.replace(listed, "LISTED")),
        [
            r#"{"error":{"code":"NOT_FOUND","message":"No.","request_id":"ID",LISTED}}"#,
            r#"{"error":"No.",LISTED}"#,
            r#"{"detail":"No.",LISTED}"#,
            r#"{"ok":false,"error":{"code":"NOT_FOUND","message":"No.",LISTED}}"#,
            r#"{"ok":false,"errors":[{"code":"NOT_FOUND","message":"No."},{"code":"FULL","message":"Bad.","path":"a[0]","fix_hint":"Fix.","details":{"max":9}}]}"#,
            r#"{"error":{"type":"not_found","message":"No.",LISTED}}"#,
            r#"{"type":"about:blank","title":"Not Found","status":404,"detail":"No.","code":"NOT_FOUND","request_id":"ID",LISTED}"#,
        ]
    );
    let nested = Errors::check([
        Errors::new(E::NotFound),
        Errors::check([E::Already, E::Full(1)]).unwrap_err(),
    ]);
    assert_eq!(reply(Style::ErrorList, &nested.unwrap_err()).json()["errors"][2]["code"], "FULL");
}

#[test]
fn headers_in_each_style() {
    for style in STYLES {
        let reply: Reply =
            Contract::new(style).response(&E::NotFound, &"r1".parse().unwrap()).into();
        let mut headers: Vec<_> = reply
            .headers
            .iter()
            .map(|(name, value)| format!("{name}: {}", value.to_str().unwrap()))
            .collect();
        headers.sort();
        let first = match style {
            Style::Flat => "content-type: application/json, x-error-code: NOT_FOUND",
            Style::Problem => "content-type: application/problem+json",
            _ => "content-type: application/json",
        };
        assert_eq!(headers.join(", "), format!("{first}, x-request-id: r1, x-should-retry: false"));
    }
}

#[test]
fn x_retry_class_appears_only_where_the_rest_would_mislead() {
    macro_rules! headers {
        ($status:literal, $class:ident) => {{
            #[derive(Debug, ApiError)]
            #[api_error(standalone, status = $status, retry = $class, message = "")]
            struct E;
            let reply = reply(Style::Nested, &E);
            format!(
                "{} {}",
                reply.header("x-should-retry").unwrap(),
                reply.header("x-retry-class").unwrap_or("-")
            )
        }};
    }
    assert_eq!([headers!(409, conditional), headers!(429, permanent)], ["false -", "false -"]);
    assert_eq!([headers!(409, transient), headers!(400, transient)], ["true -", "true -"]);
    assert_eq!(headers!(409, permanent), "false permanent");
    assert_eq!([headers!(400, conditional), headers!(503, conditional)], ["false conditional"; 2]);
}

#[test]
fn a_semantic_error_is_200_only_beside_an_ok_flag() {
    assert_eq!(
        STYLES.map(|style| reply(style, &E::Already).status),
        [409, 409, 409, 200, 200, 409, 409]
    );
    assert_eq!(STYLES.map(|style| reply(style, &E::Full(1)).status), [422; 7]);
    assert_eq!(reply(Style::OkFlag, &E::Already).header("x-retry-class"), Some("conditional"));
}

#[test]
fn built_in_errors_in_each_style() {
    use Builtin::*;
    let table = [
        (InvalidInput, "400 INVALID_INPUT BAD_REQUEST bad_request invalid_input"),
        (MissingField, "400 INVALID_INPUT BAD_REQUEST bad_request parameter_missing"),
        (UnknownField, "400 INVALID_INPUT BAD_REQUEST bad_request unknown_field"),
        (InvalidType, "400 INVALID_INPUT BAD_REQUEST bad_request invalid_type"),
        (InvalidCursor, "400 INVALID_INPUT BAD_REQUEST bad_request invalid_cursor"),
        (
            IdempotencyKeyTooLong,
            "400 INVALID_INPUT BAD_REQUEST bad_request idempotency_key_too_long",
        ),
        (ValidationFailed, "400 INVALID_INPUT BAD_REQUEST bad_request unprocessable_content"),
        (Unauthenticated, "401 UNAUTHENTICATED UNAUTHORIZED unauthorized unauthorized"),
        (Forbidden, "403 FORBIDDEN FORBIDDEN forbidden forbidden"),
        (NotFound, "404 NOT_FOUND NOT_FOUND not_found not_found"),
        (
            MethodNotAllowed,
            "405 METHOD_NOT_ALLOWED METHOD_NOT_ALLOWED method_not_allowed method_not_allowed",
        ),
        (
            IdempotencyConflict,
            "409 IDEMPOTENCY_CONFLICT IDEMPOTENCY_CONFLICT idempotency_conflict idempotency_conflict",
        ),
        (
            IdempotencyInProgress,
            "409 IDEMPOTENCY_IN_PROGRESS IDEMPOTENCY_IN_PROGRESS idempotency_in_progress idempotency_in_progress",
        ),
        (
            PayloadTooLarge,
            "413 PAYLOAD_TOO_LARGE PAYLOAD_TOO_LARGE payload_too_large payload_too_large",
        ),
        (
            UnsupportedMediaType,
            "415 UNSUPPORTED_MEDIA_TYPE UNSUPPORTED_MEDIA_TYPE unsupported_media_type unsupported_media_type",
        ),
        (RateLimited, "429 RATE_LIMITED RATE_LIMITED rate_limited too_many_requests"),
        (Internal, "500 INTERNAL INTERNAL_ERROR internal_error internal_server_error"),
        (Upstream, "502 UPSTREAM_ERROR UPSTREAM_ERROR upstream_error bad_gateway"),
        (
            Unavailable,
            "503 UNAVAILABLE SERVICE_UNAVAILABLE service_unavailable service_unavailable",
        ),
        (Timeout, "504 TIMEOUT TIMEOUT timeout gateway_timeout"),
    ];
    for (kind, row) in table {
        let row: Vec<_> = row.split(' ').collect();
        let [nested, flat, _, ok_flag, list, typed, problem] =
            STYLES.map(|style| reply(style, &BuiltinError::new(kind)));
        assert_eq!(nested.status.to_string(), row[0]);
        assert_eq!(nested.json()["error"]["code"], row[1]);
        assert_eq!(ok_flag.json()["error"]["code"], row[2]);
        assert_eq!(list.json()["errors"][0]["code"], row[3]);
        assert_eq!(flat.header("x-error-code"), Some(row[4]));
        let error = &typed.json()["error"];
        assert_eq!(error.get("code").unwrap_or(&error["type"]), row[4]);
        assert_eq!(problem.json()["code"], row[4].to_uppercase());
        let specific = if kind == ValidationFailed { 422 } else { nested.status };
        assert_eq!([flat.status, typed.status, problem.status], [specific; 3]);
        let transient = kind == IdempotencyInProgress || nested.status >= 429;
        assert_eq!(nested.header("x-should-retry").unwrap(), transient.to_string());
    }
}

#[test]
fn a_contract_overrides_built_in_errors_the_challenge_and_the_problem_type() {
    let contract = Contract::new(Style::Problem)
        .builtin_code(Builtin::RateLimited, "SLOW")
        .builtin_status(Builtin::RateLimited, StatusCode::UNAUTHORIZED)
        .challenge("Basic realm=\"api\"")
        .problem_type_base("https://example.com/errors#");
    let reply: Reply =
        contract.response(&BuiltinError::new(Builtin::RateLimited), &RequestId::new()).into();
    assert_eq!(
        reply.text(),
        r#"{"type":"https://example.com/errors#SLOW","title":"Unauthorized","status":401,"detail":"Too many requests.","code":"SLOW","request_id":"ID"}"#
    );
    assert_eq!(reply.header("www-authenticate"), Some("Basic realm=\"api\""));
    assert_eq!(reply.header("x-should-retry"), Some("true"));
}

#[test]
fn a_bad_setting_is_refused_when_the_contract_is_built() {
    let settings: [fn(Contract) -> Contract; 5] = [
        |c| c.retire("a b"),
        |c| c.builtin_code(Builtin::Internal, &"x".repeat(65)),
        |c| c.builtin_status(Builtin::Internal, StatusCode::OK),
        |c| c.challenge("a\nb"),
        |c| c.problem_type_base("a b"),
    ];
    for setting in settings {
        assert!(std::panic::catch_unwind(|| setting(Contract::default())).is_err());
    }
}

#[test]
fn a_detail_named_like_a_folded_member_is_kept() {
    let details = ["field", "field_", "hint", "errors"].map(|name| (name.to_owned(), json!(name)));
    let error = Anything {
        message: "m".into(),
        hint: "h".into(),
        param: Some("p".into()),
        details: details.into(),
    };
    assert_eq!(
        reply(Style::OkFlag, &error).json()["error"]["details"],
        json!({"errors": "errors", "field_": "field", "field__": "field_", "hint_": "hint", "field": "p", "hint": "h"})
    );
    assert!(drf(&error).contains(r#""field":"field""#));
    let list = reply(Style::Drf, &Errors::check([error.clone(), error]).unwrap_err()).json();
    assert_eq!(
        (&list["details"]["errors_"], &list["details"]["errors"][1]["param"]),
        (&json!("errors"), &json!("p"))
    );
}

#[test]
fn any_text_comes_out_as_json_that_says_the_same() {
    let places = [
        ["/error/message", "/error/details/hint", "/error/details/field", "/error/details"],
        ["/error", "/detail", "/param", "/details"],
        ["/detail", "/hint", "/param", "/details"],
        ["/error/message", "/error/details/hint", "/error/details/field", "/error/details"],
        ["/errors/0/message", "/errors/0/fix_hint", "/errors/0/path", "/errors/0/details"],
        ["/error/message", "/error/hint", "/error/param", "/error/details"],
        ["/detail", "/hint", "/param", "/details"],
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    let id: RequestId = r#"a"\b"#.parse().unwrap();
    for _ in 0..300 {
        let error = Anything::random(&mut rng);
        for (style, places) in STYLES.into_iter().zip(places) {
            let contract = Contract::new(style);
            let reply = Reply::from(contract.response(&error, &id));
            let body = reply.json();
            let [message, hint, param, details] = places.map(|place| body.pointer(place).unwrap());
            assert_eq!(
                json!([message, hint, param]),
                json!([error.message, error.hint, error.param])
            );
            assert!(error.details.iter().all(|(name, value)| details[name] == *value));
            assert_eq!(serde_json::to_string(&contract.envelope(&error, &id)).unwrap(), reply.body);
        }
    }
}

#[test]
fn an_envelope_keeps_large_numbers_exact() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "")]
    struct N(#[api_error(detail = "n")] (u128, i128, f64, (), bool));
    let envelope = Contract::new(Style::Flat)
        .envelope(&N((u128::MAX, i128::MIN, 0.1, (), true)), &RequestId::new());
    assert_eq!(
        serde_json::to_string(&envelope).unwrap(),
        r#"{"error":"","details":{"n":[340282366920938463463374607431768211455,-170141183460469231731687303715884105728,0.1,null,true]}}"#
    );
}

pub struct Legacy;

impl CustomStyle for Legacy {
    fn name(&self) -> &str {
        "legacy"
    }
    fn base(&self) -> Style {
        Style::ErrorList
    }
    fn write_error(&self, envelope: &Envelope<'_>, out: &mut Vec<u8>) -> io::Result<()> {
        if envelope.error().code() == "NOT_FOUND" {
            out.push(b'{');
            return Err(io::Error::other("no room"));
        }
        let all = envelope.errors().map(|e| {
            json!([e.code(), e.status().as_u16(), e.retry().as_str(), e.param(), e.details()])
        });
        Ok(serde_json::to_writer(out, &(envelope.request_id(), all.collect::<Vec<_>>()))?)
    }
    fn content_type(&self) -> HeaderValue {
        HeaderValue::from_static("application/vnd.legacy+json")
    }
    fn write_headers(&self, envelope: &Envelope<'_>, headers: &mut HeaderMap) {
        headers.insert("x-errors", envelope.errors().count().into());
    }
}

#[test]
fn a_custom_style_writes_the_body_and_falls_back_to_its_base() {
    let list: [Box<dyn ApiError + Send + Sync>; 2] =
        [E::Full(9).into(), BuiltinError::new(Builtin::Timeout).into()];
    let custom = reply(Style::Custom(&Legacy), &Errors::check(list).unwrap_err());
    assert_eq!(
        custom.text(),
        r#"["ID",[["FULL",422,"permanent","a[0]",{"max":9}],["timeout",504,"transient",null,null]]]"#
    );
    assert_eq!(
        (custom.header("content-type"), custom.header("x-errors")),
        (Some("application/vnd.legacy+json"), Some("2"))
    );

    let failed = reply(Style::Custom(&Legacy), &E::NotFound);
    assert_eq!(failed.body, r#"{"ok":false,"errors":[{"code":"NOT_FOUND","message":"No."}]}"#);
    assert!(failed.logs()[0].contains("no room"));
}

#[test]
fn request_ids_are_distinct_ulids() {
    let threads = [(); 2].map(|()| {
        std::thread::spawn(|| {
            (0..5000).map(|_| RequestId::default().to_string()).collect::<Vec<_>>()
        })
    });
    let ids: std::collections::HashSet<_> =
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect();
    assert_eq!(ids.len(), 10_000);
    let is_ulid = |text: &str| {
        text.len() == 26 && text.chars().all(|c| "0123456789ABCDEFGHJKMNPQRSTVWXYZ".contains(c))
    };
    assert!(ids.iter().all(|id| id.starts_with("req_01") && is_ulid(&id[4..])));
    for (text, is_valid) in [
        ("x".repeat(128), true),
        ("x".repeat(129), false),
        (String::new(), false),
        ("é".into(), false),
    ] {
        assert_eq!(text.parse::<RequestId>().is_ok(), is_valid);
    }
}

#[test]
fn each_character_is_escaped_wherever_it_stands() {
    let places = (0..18).map(|at| (at, 17 - at)).chain([(0, 0), (3, 3), (4, 3)]);
    for (letter, (before, after)) in
        places.flat_map(|place| ('\0'..='\u{100}').map(move |letter| (letter, place)))
    {
        let message = format!("{}{letter}{}", "a".repeat(before), "a".repeat(after));
        let expected = json!({"error": message}).to_string();
        assert_eq!(
            reply(Style::Flat, &BuiltinError::new(Builtin::NotFound).with_message(message)).body,
            expected
        );
    }
}

#[test]
fn a_status_is_named_as_in_rfc_9110_or_by_its_class() {
    macro_rules! names {
        ($status:literal) => {{
            #[derive(Debug, ApiError)]
            #[api_error(standalone, status = $status, message = "")]
            struct E;
            json!([
                reply(Style::Problem, &E).json()["title"],
                reply(Style::Typed, &E).json()["error"]["type"]
            ])
        }};
    }
    assert_eq!(names!(413), json!(["Content Too Large", "content_too_large"]));
    assert_eq!(names!(418), json!(["I'm a teapot", "im_a_teapot"]));
    assert_eq!(names!(499), json!(["Client Error", "client_error"]));
    assert_eq!(names!(599), json!(["Server Error", "server_error"]));
}

#[test]
fn a_member_of_details_that_repeats_a_detail_is_kept() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "")]
    struct E(#[api_error(detail = "id")] u8, #[api_error(details)] Value);
    assert_eq!(
        drf(&E(1, json!({"id": 2}))),
        r#"{"detail":"","code":"E","details":{"id":1,"id_":2}}"#
    );
}
