//! What each key of `#[api_error(...)]` does.

use std::{collections::BTreeMap, path::PathBuf, time::Duration};

use api_envelope::{ApiError, Errors, Retry, Style};

use crate::support::{drf, reply};

#[test]
fn codes_follow_rename_all_and_prefix() {
    macro_rules! codes {
        ($($key:tt)*) => {{
            #[derive(Debug, ApiError)]
            #[api_error(standalone, status = 500, $($key)*)]
            enum E { HTTPError, Http2Reset, OutOfIO, #[api_error(code = "as.is")] Named }
            [E::HTTPError, E::Http2Reset, E::OutOfIO, E::Named].map(|e| e.code().to_owned()).join(" ")
        }};
    }
    assert_eq!(codes!(), "HTTP_ERROR HTTP2_RESET OUT_OF_IO as.is");
    assert_eq!(codes!(prefix = "B_"), "B_HTTP_ERROR B_HTTP2_RESET B_OUT_OF_IO as.is");
    assert_eq!(codes!(rename_all = "snake_case"), "http_error http2_reset out_of_io as.is");
    assert_eq!(codes!(rename_all = "kebab-case"), "http-error http2-reset out-of-io as.is");
    assert_eq!(
        codes!(rename_all = "SCREAMING-KEBAB-CASE"),
        "HTTP-ERROR HTTP2-RESET OUT-OF-IO as.is"
    );
    assert_eq!(codes!(rename_all = "camelCase"), "httpError http2Reset outOfIo as.is");
    assert_eq!(codes!(rename_all = "PascalCase"), "HttpError Http2Reset OutOfIo as.is");
    assert_eq!(codes!(rename_all = "lowercase"), "httperror http2reset outofio as.is");
    assert_eq!(codes!(rename_all = "UPPERCASE"), "HTTPERROR HTTP2RESET OUTOFIO as.is");
}

#[test]
fn the_status_gives_the_default_retry_class() {
    macro_rules! check {
        ($($class:ident: $($status:literal)*;)*) => {$($({
            #[derive(Debug, ApiError)]
            #[api_error(standalone, status = $status, message = "")]
            struct E;
            assert_eq!((E.status().as_u16(), E.retry()), ($status, Retry::$class));
            assert_eq!(Retry::for_status(E.status()), Retry::$class);
        })*)*};
    }
    check! {
        Transient: 408 425 429 500 502 503 504;
        Conditional: 409 412 423 428;
        Permanent: 400 401 403 404 410 422 499 501 599;
    }
}

#[test]
fn status_names_are_those_of_the_http_crate() {
    macro_rules! check {
        ($($name:ident)*) => {$({
            #[derive(Debug, ApiError)]
            #[api_error(standalone, status = $name, message = "")]
            struct E;
            assert_eq!(E.status(), http::StatusCode::$name);
        })*};
    }
    check!(BAD_REQUEST UNAUTHORIZED PAYMENT_REQUIRED FORBIDDEN NOT_FOUND METHOD_NOT_ALLOWED
        NOT_ACCEPTABLE PROXY_AUTHENTICATION_REQUIRED REQUEST_TIMEOUT CONFLICT GONE LENGTH_REQUIRED
        PRECONDITION_FAILED PAYLOAD_TOO_LARGE URI_TOO_LONG UNSUPPORTED_MEDIA_TYPE
        RANGE_NOT_SATISFIABLE EXPECTATION_FAILED IM_A_TEAPOT MISDIRECTED_REQUEST
        UNPROCESSABLE_ENTITY LOCKED FAILED_DEPENDENCY TOO_EARLY UPGRADE_REQUIRED
        PRECONDITION_REQUIRED TOO_MANY_REQUESTS REQUEST_HEADER_FIELDS_TOO_LARGE
        UNAVAILABLE_FOR_LEGAL_REASONS INTERNAL_SERVER_ERROR NOT_IMPLEMENTED BAD_GATEWAY
        SERVICE_UNAVAILABLE GATEWAY_TIMEOUT HTTP_VERSION_NOT_SUPPORTED VARIANT_ALSO_NEGOTIATES
        INSUFFICIENT_STORAGE LOOP_DETECTED NOT_EXTENDED NETWORK_AUTHENTICATION_REQUIRED);
}

#[test]
fn format_strings_give_what_format_gives() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum E {
        #[api_error(message = "é {0} {0:?} {{literal}} {{{1:#06x}}} {1:+} {0:}>4}|{0:é^1$}")]
        Tuple(&'static str, usize),
        #[api_error(message = "{price:>8.2}|{price:w$.p$}|{price:e}|{type} {r#type} {path}")]
        Named { price: f64, w: usize, p: usize, r#type: char, path: PathBuf },
    }
    assert_eq!(E::Tuple("a", 3).to_string(), "é a \"a\" {literal} {0x0003} +3 }}}a|éaé");
    let named = E::Named { price: 1.5, w: 6, p: 3, r#type: 't', path: "a/b".into() };
    assert_eq!(drf(&named), r#"{"detail":"    1.50| 1.500|1.5e0|t t a/b","code":"NAMED"}"#);
}

#[derive(Debug, thiserror::Error, ApiError)]
#[api_error(status = 400)]
enum Marked {
    #[error("Bad.")]
    #[api_error(hint = "Try {sku}.", param = "lines[{index}].sku")]
    Line {
        index: usize,
        #[api_error(detail = "wanted")]
        sku: String,
        #[api_error(detail)]
        r#type: Option<u8>,
    },
    #[error("Bad.")]
    Field(#[api_error(param)] Option<String>, #[api_error(details)] BTreeMap<&'static str, u8>),
    #[error("Slow down.")]
    #[api_error(status = 429)]
    Wait {
        #[api_error(retry_after)]
        wait: Option<Duration>,
        #[api_error(header = "X-Quota", detail)]
        quota: u32,
    },
    #[error("Later.")]
    #[api_error(status = 409, retry = transient, retry_after = 60)]
    Fixed,
}

#[test]
fn marked_fields_become_details_and_params() {
    assert_eq!(
        drf(&Marked::Line { index: 3, sku: "A".into(), r#type: Some(1) }),
        r#"{"detail":"Bad.","code":"LINE","param":"lines[3].sku","hint":"Try A.","details":{"wanted":"A","type":1}}"#
    );
    assert!(
        drf(&Marked::Line { index: 0, sku: "A".into(), r#type: None })
            .ends_with(r#"{"wanted":"A"}}"#)
    );
    assert_eq!(
        drf(&Marked::Field(Some("name".into()), [("max", 9), ("min", 1)].into())),
        r#"{"detail":"Bad.","code":"FIELD","param":"name","details":{"max":9,"min":1}}"#
    );
    assert_eq!(drf(&Marked::Field(None, [].into())), r#"{"detail":"Bad.","code":"FIELD"}"#);
}

#[test]
fn a_wait_is_rounded_up_to_whole_seconds() {
    let header = |wait| {
        reply(Style::Nested, &Marked::Wait { wait, quota: 0 })
            .header("retry-after")
            .map(str::to_owned)
    };
    for (millis, seconds) in [(200, "1"), (1500, "2"), (2000, "2"), (0, "0")] {
        assert_eq!(header(Some(Duration::from_millis(millis))).unwrap(), seconds);
    }
    assert_eq!(header(Some(Duration::MAX)).unwrap(), "18446744073709551615");
    assert_eq!(header(None), None);
    assert_eq!(reply(Style::Nested, &Marked::Fixed).header("retry-after"), Some("60"));
}

#[test]
fn transparent_forwards_details_the_wait_and_headers() {
    #[derive(Debug, thiserror::Error, ApiError)]
    enum Outer {
        #[error("context that stays private: {0}")]
        #[api_error(transparent)]
        Plain(Marked),
        #[error(transparent)]
        #[api_error(transparent)]
        Boxed { inner: Box<Marked> },
        #[error(transparent)]
        #[api_error(transparent)]
        Erased(Box<dyn ApiError + Send + Sync>),
        #[error(transparent)]
        #[api_error(transparent)]
        List(Errors<Marked>),
    }
    let inner = || Marked::Wait { wait: Some(Duration::from_secs(5)), quota: 7 };
    let all = [
        Outer::Plain(inner()),
        Outer::Boxed { inner: inner().into() },
        Outer::Erased(inner().into()),
        Outer::List(inner().into()),
    ];
    for outer in all {
        let reply = reply(Style::Drf, &outer);
        assert_eq!(reply.body, r#"{"detail":"Slow down.","code":"WAIT","details":{"quota":7}}"#);
        assert_eq!((reply.status, outer.retry()), (429, Retry::Transient));
        assert_eq!((reply.header("retry-after"), reply.header("x-quota")), (Some("5"), Some("7")));
    }
}

#[test]
fn a_list_is_transient_only_if_all_its_errors_are() {
    let wait = || Marked::Wait { wait: None, quota: 0 };
    let mut list = Errors::new(wait());
    list.push(Marked::Fixed);
    assert_eq!(reply(Style::Nested, &list).header("x-should-retry"), Some("true"));
    list.extend([Marked::Field(None, [].into()), wait()]);
    let reply = reply(Style::Nested, &list);
    assert_eq!((reply.status, reply.header("x-should-retry")), (429, Some("false")));
    assert_eq!(list.to_string(), "Slow down.; Later.; Bad.; Slow down.");
    assert_eq!(((&list).into_iter().count(), list.into_iter().count()), (4, 4));
    assert!(Errors::<Marked>::check([]).is_ok());
}

#[test]
fn no_response_leaves_room_for_an_impl_of_the_users_own() {
    use axum::response::{IntoResponse, Response};
    #[derive(Debug, ApiError)]
    #[api_error(standalone, no_response, internal)]
    struct Own;
    impl IntoResponse for Own {
        fn into_response(self) -> Response {
            http::StatusCode::IM_A_TEAPOT.into_response()
        }
    }
    assert_eq!((Own.into_response().status().as_u16(), Own.code()), (418, "INTERNAL"));
}
