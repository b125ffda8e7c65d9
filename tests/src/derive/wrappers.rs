//! The types that hold an error and answer as it does.

use std::{error::Error, io, sync::Arc, time::Duration};

use api_envelope::{ApiError, Builtin, BuiltinError, Contract, Errors, PageError, Retry, Style};

use crate::support::{drf, reply};

#[derive(Debug, thiserror::Error, ApiError)]
#[error("Busy.")]
#[api_error(status = 409, retry = transient, retry_after = 3)]
struct Busy(#[api_error(detail = "n")] u8, #[source] io::Error);

fn busy(n: u8) -> Busy {
    Busy(n, io::Error::other("a lock"))
}

#[track_caller]
fn assert_answers_as_busy<E: ApiError>(error: E, lists_codes: bool) {
    assert_eq!(drf(&error), r#"{"detail":"Busy.","code":"BUSY","details":{"n":1}}"#);
    assert_eq!(
        (error.status().as_u16(), error.retry(), error.retry_after()),
        (409, Retry::Transient, Some(Duration::from_secs(3)))
    );
    assert_eq!(error.source().unwrap().to_string(), "a lock");
    assert_eq!(Contract::default().errors::<E>().catalog().get("BUSY").is_some(), lists_codes);
}

#[test]
fn each_wrapper_answers_as_what_it_holds() {
    assert_answers_as_busy::<&Busy>(&busy(1), true);
    assert_answers_as_busy(Box::new(busy(1)), true);
    assert_answers_as_busy(Arc::new(busy(1)), true);
    assert_answers_as_busy(Errors::from(busy(1)), true);
    assert_answers_as_busy(PageError::Handler(busy(1)), true);
    assert_answers_as_busy(Box::<dyn ApiError + Send + Sync>::from(busy(1)), false);
}

#[test]
fn a_list_grows_and_gives_its_errors_back_in_order() {
    let mut list = Errors::new(busy(1));
    list.push(busy(2));
    list.extend([busy(3)]);
    assert_eq!(list.to_string(), "Busy.; Busy.; Busy.");
    assert_eq!((&list).into_iter().map(|error| error.0).collect::<Vec<_>>(), [1, 2, 3]);
    assert_eq!(list.into_iter().map(|error| error.0).collect::<Vec<_>>(), [1, 2, 3]);
}

#[test]
fn a_built_in_error_sends_all_but_its_source() {
    let error = BuiltinError::new(Builtin::Unavailable)
        .with_message("Later.")
        .with_param("region")
        .with_hint("Try another.")
        .with_retry_after(Duration::from_secs(9))
        .with_source("the pool is empty");
    assert_eq!((error.code(), error.param()), ("UNAVAILABLE", Some("region")));
    assert_eq!(error.source().unwrap().to_string(), "the pool is empty");
    let reply = reply(Style::Drf, &error);
    assert_eq!(reply.body, r#"{"detail":"Later.","param":"region","hint":"Try another."}"#);
    assert_eq!(reply.header("retry-after"), Some("9"));
    assert!(reply.logs()[0].contains(r#""Later.: the pool is empty""#));
}

#[test]
fn a_hand_written_error_needs_only_a_code_and_a_status() {
    #[derive(Debug, thiserror::Error)]
    #[error("Locked.")]
    struct Least;
    impl ApiError for Least {
        fn code(&self) -> &str {
            "LEAST"
        }
        fn status(&self) -> http::StatusCode {
            http::StatusCode::LOCKED
        }
    }
    assert_eq!(drf(&Least), r#"{"detail":"Locked.","code":"LEAST"}"#);
    assert_eq!((Least.retry(), Least.retry_after()), (Retry::Conditional, None));
}
