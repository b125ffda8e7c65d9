//! `RemoteError::decode`

use std::time::Duration;

use api_envelope::{ApiError, Builtin, BuiltinError, Errors, Retry, Style, client::RemoteError};
use http::{HeaderMap, StatusCode};
use serde_json::{Value, json};

use super::Shop;
use crate::{
    styles::Anything,
    support::{STYLES, reply},
};

fn round_trip(style: Style, error: &impl ApiError) -> RemoteError {
    let reply = reply(style, error);
    let remote = RemoteError::check(
        StatusCode::from_u16(reply.status).unwrap(),
        &reply.headers,
        reply.body.as_bytes(),
    )
    .unwrap_err();
    assert_eq!((remote.request_id(), remote.retry()), (Some(reply.request_id()), error.retry()));
    remote
}

fn decode(status: u16, headers: &[(&'static str, &str)], body: impl AsRef<[u8]>) -> RemoteError {
    let headers: HeaderMap = headers
        .iter()
        .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()))
        .collect();
    RemoteError::decode(StatusCode::from_u16(status).unwrap(), &headers, body.as_ref())
}

#[test]
fn every_style_gives_back_what_went_in() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..200 {
        let mut errors: Vec<_> = (0..rng.usize(1..4)).map(|_| Anything::random(&mut rng)).collect();
        for name in
            rng.choose_multiple(["field", "field_", "hint", "hint__", "errors", "errors_"], 2)
        {
            errors[0].details.insert(name.into(), json!(name));
        }
        for style in STYLES {
            let remote = round_trip(style, &Errors::check(errors.clone()).unwrap_err());
            assert_eq!(remote.errors().len(), errors.len());
            for (got, sent) in remote.errors().iter().zip(&errors) {
                assert_eq!(
                    (got.code(), got.message(), got.hint()),
                    (Some("ANYTHING"), &*sent.message, Some(&*sent.hint)),
                    "{style:?}"
                );
                assert_eq!(
                    (got.param(), got.details()),
                    (sent.param.as_deref(), Some(sent.details.clone())),
                    "{style:?}"
                );
            }
        }
    }
}

#[test]
fn the_usual_cases_have_getters_in_every_style() {
    for style in STYLES {
        let kinds = [
            Builtin::Unauthenticated,
            Builtin::Forbidden,
            Builtin::NotFound,
            Builtin::IdempotencyConflict,
            Builtin::RateLimited,
        ];
        for (at, kind) in kinds.into_iter().enumerate() {
            let e = round_trip(style, &BuiltinError::new(kind));
            assert_eq!(
                [
                    e.is_unauthorized(),
                    e.is_forbidden(),
                    e.is_not_found(),
                    e.is_conflict(),
                    e.is_rate_limited()
                ],
                [0, 1, 2, 3, 4].map(|n| n == at)
            );
            assert_eq!((e.param(), e.hint(), e.details::<Value>()), (None, None, None));
            assert!(
                kind != Builtin::NotFound || e.code().unwrap().eq_ignore_ascii_case("not_found")
            );
        }
        let semantic = round_trip(style, &Shop::Busy(1));
        assert_eq!(
            (semantic.code(), semantic.retry_after()),
            (Some("BUSY"), Some(Duration::from_secs(1)))
        );
    }
    assert!(decode(200, &[], r#"{"ok":false,"error":{"code":"NOT_FOUND"}}"#).is_not_found());
    assert!(
        RemoteError::check(StatusCode::OK, &HeaderMap::new(), br#"{"ok":false,"value":1}"#).is_ok()
    );
}

#[test]
fn details_read_as_the_users_type() {
    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Sport {
        field: String,
    }
    let error =
        decode(400, &[], r#"{"error":{"code":"X","message":"","details":{"field":"grass"}}}"#);
    assert_eq!(
        (error.details(), error.details::<u8>()),
        (Some(Sport { field: "grass".into() }), None)
    );
}

#[test]
fn whatever_others_send_is_usable() {
    let table = [
        (
            502,
            "<html><head><TITLE>502 Bad Gateway</TITLE></head><body>x</body></html>",
            "- | 502 Bad Gateway | -",
        ),
        (503, "", "- | Service Unavailable | -"),
        (503, "upstream connect error\n", "- | upstream connect error | -"),
        (500, "{\"error\":{\"mess", "- | Internal Server Error | -"),
        (500, "\u{1f}\u{8}binary", "- | Internal Server Error | -"),
        (
            403,
            r#"{"type":"urn:credit","title":"No credit","status":"oops"}"#,
            "urn:credit | No credit | -",
        ),
        (
            400,
            "\u{feff}{\"error\":\"invalid_grant\",\"error_description\":\"Expired.\"}",
            "invalid_grant | Expired. | -",
        ),
        (
            200,
            r#"{"ok":false,"error":"channel_not_found"}"#,
            "channel_not_found | channel_not_found | -",
        ),
        (
            404,
            r#"{"error":{"code":404,"message":"Gone.","status":"NOT_FOUND"}}"#,
            "NOT_FOUND | Gone. | -",
        ),
        (
            400,
            r#"{"error":{"type":"invalid_request_error","message":"Bad.","code":null,"param":"n"}}"#,
            "invalid_request_error | Bad. | n",
        ),
        (
            422,
            r#"{"detail":[{"loc":["body","lines",0],"msg":"Required.","type":"missing"}]}"#,
            "missing | Required. | body.lines[0]",
        ),
        (
            422,
            r#"{"message":"Failed.","errors":[{"field":"title","code":"missing_field"}]}"#,
            "missing_field | Failed. | title",
        ),
        (
            422,
            r#"{"errors":[{"detail":"Short.","source":{"pointer":"/name"}}]}"#,
            "- | Short. | /name",
        ),
        (400, r#"{"code":21211,"message":"Bad number."}"#, "21211 | Bad number. | -"),
        (400, r#"["First.","Second."]"#, "- | First. | -"),
        (400, r#"{"error":7,"errors":[],"detail":null}"#, "- | Bad Request | -"),
    ];
    for (status, body, expected) in table {
        let e = decode(status, &[], body);
        assert_eq!(
            format!("{} | {} | {}", e.code().unwrap_or("-"), e.message(), e.param().unwrap_or("-")),
            expected
        );
    }
    assert_eq!(
        decode(400, &[], r#"{"name":["Required."]}"#).details(),
        Some(json!({"name": ["Required."]}))
    );
    assert_eq!(decode(500, &[], "[".repeat(2_000_000)).message(), "Internal Server Error");
    assert_eq!(
        [502, 409, 400].map(|status| decode(status, &[], "").retry()),
        [Retry::Transient, Retry::Conditional, Retry::Permanent]
    );
}

#[test]
fn retry_after_is_read_in_each_form() {
    let wait = |value| {
        decode(503, &[("retry-after", value), ("date", "Sun, 06 Nov 1994 08:49:00 GMT")], "")
            .retry_after()
    };
    for value in [
        "37",
        "Sun, 06 Nov 1994 08:49:37 GMT",
        "Sunday, 06-Nov-94 08:49:37 GMT",
        "Sun Nov  6 08:49:37 1994",
    ] {
        assert_eq!(wait(value), Some(Duration::from_secs(37)));
    }
    assert_eq!(
        ["soon", "-1", "1e999", "Sat, 05 Nov 1994 00:00:00 GMT"].map(wait),
        [None, None, Some(Duration::MAX), Some(Duration::ZERO)]
    );
}

#[test]
fn an_upstream_error_is_passed_on_without_its_text() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error(transparent)]
    #[api_error(transparent)]
    struct Billing(RemoteError);
    let passed = reply(
        Style::Drf,
        &Billing(decode(
            404,
            &[("x-request-id", "theirs")],
            r#"{"detail":"No row in secret_table.","code":"X"}"#,
        )),
    );
    assert_eq!(
        (passed.status, passed.body.as_str()),
        (502, r#"{"detail":"An upstream service failed."}"#)
    );
    assert!(passed.logs()[0].contains("404 X: No row in secret_table. (request theirs)"));
}
