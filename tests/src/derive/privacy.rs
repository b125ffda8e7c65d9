//! Nothing reaches a client unless it is marked, and nothing that an error holds breaks a response.

use std::{collections::HashMap, fmt, io};

use api_envelope::{ApiError, Contract, Errors, Facts, Style};
use http::StatusCode;

use crate::support::{STYLES, drf, logs, reply};

#[derive(Debug, thiserror::Error, ApiError)]
enum Failure {
    #[error("loading the settings failed")]
    #[api_error(internal)]
    Io(#[from] io::Error),
    #[error("billing at /etc/secret is down")]
    #[api_error(status = 503)]
    BillingDown,
    #[error("search at /etc/secret is down")]
    #[api_error(status = 507, message = "Search is full.")]
    SearchFull,
    #[error("No.")]
    #[api_error(status = 400)]
    Refused,
}

fn io_error() -> io::Error {
    io::Error::other("cannot open /etc/secret")
}

#[test]
fn a_5xx_is_logged_once_with_its_chain_and_never_sent() {
    for style in STYLES {
        for error in [io_error().into(), Failure::BillingDown, Failure::SearchFull] {
            let reply = reply(style, &error);
            assert!(!format!("{reply:?}").contains("secret"), "{reply:?}");
            let [line] = &reply.logs()[..] else { panic!("{:?}", reply.logs()) };
            assert!(line.contains("ERROR") && line.contains("/etc/secret"), "{line}");
        }
    }
    let logs = reply(Style::Nested, &Failure::from(io_error())).logs();
    assert!(logs[0].contains("loading the settings failed: cannot open /etc/secret"));
    assert_eq!(
        drf(&Failure::BillingDown),
        r#"{"detail":"The service is unavailable.","code":"BILLING_DOWN"}"#
    );
    assert_eq!(drf(&Failure::SearchFull), r#"{"detail":"Search is full.","code":"SEARCH_FULL"}"#);
    assert!(reply(Style::Nested, &Failure::Refused).logs().is_empty());
}

#[test]
fn each_5xx_of_a_list_is_hidden_and_logged_once() {
    let list =
        Errors::check([Failure::BillingDown, Failure::Refused, io_error().into()]).unwrap_err();
    let reply = reply(Style::ErrorList, &list);
    assert!(!reply.body.contains("secret"));
    assert_eq!(reply.json()["errors"][2]["code"], "internal_error");
    assert_eq!(
        reply.logs().iter().map(|line| line.matches("secret").count()).collect::<Vec<_>>(),
        [1, 1]
    );
}

#[test]
fn an_envelope_for_a_record_logs_nothing() {
    logs::start();
    let envelope = Contract::new(Style::OkFlag)
        .envelope(&Failure::from(io_error()), &"record-1".parse().unwrap());
    assert_eq!(
        serde_json::to_string(&envelope).unwrap(),
        r#"{"ok":false,"error":{"code":"INTERNAL_ERROR","message":"An internal error occurred."}}"#
    );
    assert!(logs::containing("record-1").is_empty());
}

#[test]
fn a_standalone_error_logs_its_source() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone)]
    enum E {
        #[api_error(internal, message = "reading")]
        Io(io::Error),
        #[api_error(internal, message = "reading")]
        Any(anyhow::Error),
        #[api_error(status = 502, message = "reading")]
        Boxed { source: Box<dyn std::error::Error + Send + Sync>, _tries: u8 },
        #[api_error(internal)]
        Text(&'static str),
    }
    for error in [
        E::Io(io_error()),
        E::Any(io_error().into()),
        E::Boxed { source: io_error().into(), _tries: 1 },
    ] {
        let reply = reply(Style::Nested, &error);
        assert!(
            reply.logs()[0].contains("reading: cannot open /etc/secret")
                && !reply.body.contains("secret")
        );
    }
    assert!(reply(Style::Nested, &E::Text("why")).logs()[0].contains(r#"Text(\"why\")"#));
}

#[test]
fn a_detail_that_fails_to_serialize_is_left_out_and_logged() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "Bad.")]
    struct E {
        #[api_error(detail, details)]
        broken: HashMap<(u8, u8), u8>,
        #[api_error(detail)]
        fine: u8,
    }
    let reply = reply(Style::Drf, &E { broken: [((1, 2), 3)].into(), fine: 1 });
    assert_eq!(reply.body, r#"{"detail":"Bad.","code":"E","details":{"fine":1}}"#);
    assert_eq!(reply.logs().iter().filter(|line| line.contains("failed to serialize")).count(), 2);
}

#[test]
fn a_header_that_cannot_be_sent_is_left_out_and_logged() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 401, message = "Who?")]
    struct E(#[api_error(header = "www-authenticate")] String);

    for (value, why) in
        [("Basic\r\nset-cookie: a=b".to_owned(), "line break"), ("x".repeat(8193), "over 8 KiB")]
    {
        let reply = reply(Style::Nested, &E(value));
        assert_eq!(
            (reply.header("www-authenticate"), reply.header("set-cookie")),
            (Some("Bearer"), None)
        );
        assert!(reply.logs()[0].contains(why));
    }
    assert_eq!(
        reply(Style::Nested, &E("x".repeat(8192))).header("www-authenticate").unwrap().len(),
        8192
    );
}

/// Written by hand, so nothing checked it.
#[derive(Debug)]
struct Unchecked(&'static str, u16);

impl fmt::Display for Unchecked {
    fn fmt(&self, _: &mut fmt::Formatter) -> fmt::Result {
        Err(fmt::Error)
    }
}

impl std::error::Error for Unchecked {}

impl ApiError for Unchecked {
    fn code(&self) -> &str {
        self.0
    }
    fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.1).unwrap()
    }
    fn describe(&self, facts: &mut Facts) {
        facts
            .header("content-length", 1)
            .header("a b", 1)
            .detail("a", &1)
            .detail("a", &2)
            .details(&[3]);
    }
}

#[test]
fn a_hand_written_error_cannot_break_the_envelope() {
    let sound = reply(Style::Drf, &Unchecked("ODD", 410));
    assert_eq!(
        sound.body,
        r#"{"detail":"The request failed.","code":"ODD","details":{"a":1,"a_":2,"value":[3]}}"#
    );
    assert_eq!((sound.header("content-length"), sound.logs().len()), (None, 3));

    for error in [Unchecked("two\nlines", 400), Unchecked("", 400), Unchecked("FINE", 200)] {
        let reply = reply(Style::Flat, &error);
        assert_eq!(
            (reply.status, reply.header("x-error-code")),
            (500, Some("internal_server_error"))
        );
        assert!(reply.logs()[0].contains("needs a status of 400 to 599"));
    }
}

#[test]
fn a_4xx_that_wraps_a_5xx_by_hand_does_not_send_its_text() {
    #[derive(Debug, thiserror::Error)]
    #[error("Not now.")]
    struct Softened(Failure);

    impl ApiError for Softened {
        fn code(&self) -> &str {
            "SOFTENED"
        }
        fn status(&self) -> StatusCode {
            StatusCode::CONFLICT
        }
        fn describe(&self, facts: &mut Facts) {
            facts.forward(&self.0);
        }
    }
    assert_eq!(drf(&Softened(Failure::BillingDown)), r#"{"detail":"Not now.","code":"SOFTENED"}"#);
    assert_eq!(drf(&Softened(Failure::Refused)), r#"{"detail":"No.","code":"SOFTENED"}"#);
}

#[test]
fn a_source_that_its_parent_quotes_is_logged_once() {
    #[derive(Debug, thiserror::Error, ApiError)]
    enum E {
        #[error("disk: {0}")]
        #[api_error(internal)]
        Quoted(#[source] io::Error),
        #[error("{0}")]
        #[api_error(internal)]
        Repeated(#[source] io::Error),
    }
    for error in [E::Quoted(io_error()), E::Repeated(io_error())] {
        assert_eq!(reply(Style::Nested, &error).logs()[0].matches("secret").count(), 1);
    }
}

#[test]
fn a_5xx_later_in_a_list_is_logged_too() {
    let list = Errors::check([Failure::Refused, Failure::BillingDown]).unwrap_err();
    assert_eq!(reply(Style::Nested, &list).logs().len(), 1);
}
