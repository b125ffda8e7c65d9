//! `log`, constants, the keys on fields, and `respond!`.

use std::backtrace::Backtrace;

use api_envelope::{ApiError, Contract, Retry, Style};
use http::StatusCode;

use super::AppError;
use crate::support::{drf, get, logs, reply, serve, serve_actix};

mod codes {
    pub const GONE: &str = "app.gone";
    pub const SPECIAL: http::StatusCode = http::StatusCode::GONE;
    pub const BUSY: u16 = 503;
}

#[derive(Debug, thiserror::Error, ApiError)]
#[api_error(status = StatusCode::CONFLICT)]
enum Constants {
    #[error("a")]
    Inherited,
    #[error("b")]
    #[api_error(status = codes::SPECIAL, code = codes::GONE)]
    Gone,
    #[error("secret")]
    #[api_error(status = codes::BUSY, code = Self::CODE, retry_after = 1)]
    Busy,
    #[error("d")]
    #[api_error(status = actix_web::http::StatusCode::NOT_FOUND)]
    Older,
}

impl Constants {
    const CODE: &str = "BUSY_NOW";
}

#[test]
fn a_status_and_a_code_can_be_constants() {
    let facts = [Constants::Inherited, Constants::Gone, Constants::Busy, Constants::Older]
        .map(|error| format!("{} {} {}", error.code(), error.status().as_u16(), error.retry()));
    assert_eq!(
        facts,
        [
            "INHERITED 409 conditional",
            "app.gone 410 permanent",
            "BUSY_NOW 503 transient",
            "OLDER 404 permanent"
        ]
    );
    assert_eq!(
        drf(&Constants::Busy),
        r#"{"detail":"The service is unavailable.","code":"BUSY_NOW"}"#
    );
    assert_eq!(
        Contract::default().errors::<Constants>().catalog().get("app.gone").unwrap().status(),
        410
    );
}

#[derive(Debug, ApiError)]
#[api_error(standalone, message = "Refused.")]
struct Open<C>(#[api_error(status)] u16, #[api_error(code)] C);

#[test]
fn a_field_can_have_the_status_or_the_code() {
    assert_eq!(
        (Open(429, "a").retry(), Open(404, "a").retry()),
        (Retry::Transient, Retry::Permanent)
    );
    assert_eq!(drf(&Open(404, String::from("a.b"))), r#"{"detail":"Refused.","code":"a.b"}"#);
    for wrong in
        [Open(200, "a"), Open(7, "a"), Open(60_000, "a"), Open(404, ""), Open(404, "a\"\nb")]
    {
        let reply = reply(Style::Drf, &wrong);
        assert_eq!(
            (reply.status, reply.body.as_str(), reply.logs().len()),
            (500, r#"{"detail":"An internal error occurred."}"#, 1)
        );
    }
    let catalog = Contract::default().errors::<AppError>().catalog();
    assert_eq!(
        ["upstream", "too_fast"].map(|code| catalog.get(code).unwrap().is_open()),
        [true, false]
    );
}

#[test]
fn a_run_time_status_keeps_another_errors_text_private() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("upstream: {1}")]
    #[allow(deprecated)]
    struct Relayed(#[api_error(status)] StatusCode, #[source] std::io::Error);
    for status in [StatusCode::BAD_REQUEST, StatusCode::BAD_GATEWAY] {
        let reply = reply(Style::Drf, &Relayed(status, std::io::Error::other("secret")));
        assert!(!reply.body.contains("secret") && reply.logs()[0].contains("secret"));
    }
}

#[test]
fn the_header_of_an_error_with_a_cause_does_not_reach_the_next_error() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 503, message = "Full.")]
    struct Full(#[api_error(header = "x-queue")] u8);
    assert_eq!(reply(Style::Drf, &Full(7)).header("x-queue"), Some("7"));
    assert_eq!(reply(Style::Drf, &Constants::Inherited).header("x-queue"), None);
}

#[test]
fn the_logged_fields_of_an_error_do_not_reach_the_next_line() {
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error("for {user}")]
    struct ForUser {
        #[api_error(transparent)]
        inner: Constants,
        user: &'static str,
    }
    let first = reply(Style::Drf, &ForUser { inner: Constants::Busy, user: "ada" });
    assert!(first.logs()[0].contains("ada"));
    assert!(!reply(Style::Drf, &Constants::Busy).logs()[0].contains("ada"));
}

#[test]
fn several_errors_with_no_cause_are_one_log_line() {
    assert_eq!(logs::all_containing(reply(Style::Drf, &super::two()).request_id()).len(), 1);
}

#[test]
fn the_level_of_the_log_line_can_be_set() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, log = info)]
    enum Levels {
        #[api_error(message = "why")]
        Inherited,
        #[api_error(message = "why", log = error)]
        Loud,
        #[api_error(status = 503, message = "why", log = debug)]
        Quiet,
        #[api_error(internal, log = off)]
        Silent,
    }
    let levels = |error: &dyn ApiError| {
        let lines = logs::all_containing(reply(Style::Drf, error).request_id());
        assert!(lines.iter().all(|line| line.contains("cause=")));
        lines.iter().map(|line| line[..5].trim()).collect::<String>()
    };
    assert_eq!(
        [Levels::Inherited, Levels::Loud, Levels::Quiet, Levels::Silent].map(|it| levels(&it)),
        ["INFO", "ERROR", "DEBUG", ""]
    );
    assert_eq!(levels(&AppError::InvalidApiKey), "WARN");
}

#[test]
fn the_fields_beside_a_transparent_one_are_only_logged() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone)]
    struct Traced<E> {
        tenant: &'static str,
        #[api_error(transparent)]
        inner: E,
        backtrace: Backtrace,
    }
    fn traced<E>(inner: E) -> Traced<E> {
        Traced { tenant: "acme", inner, backtrace: Backtrace::force_capture() }
    }
    assert_eq!(drf(&traced(AppError::TooFast)), drf(&AppError::TooFast));
    let failed = reply(Style::Drf, &traced(Constants::Busy));
    assert!(
        failed.logs()[0].contains(r#"context="tenant: \"acme\"" backtrace="[{ fn: "#)
            && !failed.body.contains("acme")
    );
    assert!(Contract::default().errors::<Traced<AppError>>().catalog().get("too_fast").is_some());
}

#[tokio::test]
async fn a_hand_written_error_is_a_response_with_one_line() {
    #[derive(Debug, thiserror::Error)]
    #[error("Taken.")]
    struct Taken;
    impl ApiError for Taken {
        fn code(&self) -> &str {
            "TAKEN"
        }
        fn status(&self) -> StatusCode {
            StatusCode::CONFLICT
        }
    }
    api_envelope::respond!(Taken);

    let (handler, layer) = (async || Err::<String, _>(Taken), || Contract::new(Style::Drf).layer());
    let on_actix = serve_actix!(move || actix_web::App::new()
        .default_service(actix_web::web::to(handler))
        .wrap(layer()));
    for base in [serve(axum::Router::new().fallback(handler).layer(layer())).await, on_actix] {
        assert_eq!(get(base).await.body, r#"{"detail":"Taken.","code":"TAKEN"}"#);
    }
    assert_eq!(Box::<dyn ApiError + Send + Sync>::from(Taken).code(), "TAKEN");
}
