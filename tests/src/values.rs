//! What the public values say of themselves.

use std::{io, time::Duration};

use api_envelope::{
    Builtin, BuiltinError, CodeEntry, Contract, CustomStyle, Envelope, RequestId, Retry, Style,
};
use http::StatusCode;

use crate::support::{STYLES, reply};

/// Implements only what it must.
struct Least;

impl CustomStyle for Least {
    fn name(&self) -> &str {
        "least"
    }

    fn write_error(&self, envelope: &Envelope<'_>, out: &mut Vec<u8>) -> io::Result<()> {
        let error = envelope.error();
        Ok(serde_json::to_writer(out, &(format!("{error:?}"), error.hint(), error.retry_after()))?)
    }
}

#[test]
fn a_custom_style_has_defaults_and_sees_the_whole_report() {
    let error = BuiltinError::new(Builtin::RateLimited)
        .with_hint("Wait.")
        .with_retry_after(Duration::from_secs(2));
    let reply = reply(Style::Custom(&Least), &error);
    assert_eq!(
        reply.body,
        r#"["Report { code: \"RATE_LIMITED\", status: 429, message: \"Too many requests.\", .. }","Wait.",{"secs":2,"nanos":0}]"#
    );
    assert_eq!(reply.header("content-type"), Some("application/json"));
    assert_eq!((Least.json_schema(), Least.typescript()), (None, None));
}

#[test]
fn styles_are_told_apart_by_name() {
    assert_eq!(
        format!("{STYLES:?} {:?}", Style::Custom(&Least)),
        "[nested, flat, drf, ok-flag, error-list, typed, problem] custom:least"
    );
    assert_eq!(STYLES.iter().filter(|style| **style == Style::Drf).count(), 1);
    assert!(
        Style::Custom(&Least) == Style::Custom(&Least) && Style::Custom(&Least) != Style::Nested
    );
}

#[test]
fn a_request_id_shows_its_text_or_why_it_is_none() {
    let id: RequestId = "r1".parse().unwrap();
    assert_eq!(format!("{id} {id:?}"), r#"r1 RequestId("r1")"#);
    assert_eq!(
        "a b".parse::<RequestId>().unwrap_err().to_string(),
        "a request id is 1 to 128 visible ASCII characters, with no spaces"
    );
}

#[test]
fn each_random_digit_of_a_request_id_varies() {
    let ids: Vec<String> = (0..64).map(|_| RequestId::new().to_string()).collect();
    for at in 14..30 {
        let digits: std::collections::HashSet<u8> =
            ids.iter().map(|id| id.as_bytes()[at]).collect();
        assert!(digits.len() > 8, "digit {at}");
    }
    // The 80 bits come from two hashes, which must differ.
    let digit = |letter: char| "0123456789ABCDEFGHJKMNPQRSTVWXYZ".find(letter).unwrap() as u128;
    let mut bits =
        ids.iter().map(|id| id[14..].chars().fold(0, |bits, letter| bits * 32 + digit(letter)));
    assert!(bits.any(|bits| bits >> 64 != bits & 0xffff));
}

#[test]
fn an_entry_gives_back_what_it_was_built_with() {
    let entry = CodeEntry::new("A", StatusCode::GONE)
        .with_retry(Retry::Conditional)
        .with_description("Gone.")
        .with_detail("b")
        .with_detail("a")
        .with_detail("b");
    assert_eq!((entry.retry(), entry.description()), (Retry::Conditional, "Gone."));
    assert_eq!(entry.details().collect::<Vec<_>>(), ["a", "b"]);
    assert!(!entry.is_semantic() && entry.with_semantic(true).is_semantic());
}

#[test]
fn the_catalog_describes_the_built_in_errors() {
    let catalog = Contract::new(Style::Typed).catalog();
    let details = |code: &str| catalog.get(code).unwrap().details().collect::<Vec<_>>();
    assert_eq!((details("unprocessable_content"), details("not_found")), (vec!["rule"], vec![]));
    assert_eq!(catalog.get("too_many_requests").unwrap().description(), "Too many requests.");
}

#[test]
fn each_status_has_its_class() {
    let of = |class: Retry| -> Vec<u16> {
        (400..600)
            .filter(|n| Retry::for_status(StatusCode::from_u16(*n).unwrap()) == class)
            .collect()
    };
    assert_eq!(of(Retry::Transient), [408, 425, 429, 500, 502, 503, 504]);
    assert_eq!(of(Retry::Conditional), [409, 412, 423, 428]);
}

#[test]
fn the_exports_say_which_members_a_style_has() {
    let folded = |style: Style| {
        let page = Contract::new(style).markdown();
        ["field", "hint", "errors"].map(|name| page.contains(&format!("details.{name}` |")))
    };
    assert_eq!(
        [Style::Nested, Style::Drf, Style::ErrorList].map(folded),
        [[true; 3], [false, false, true], [false; 3]]
    );
    let contract = Contract::new(Style::Flat);
    assert!(contract.markdown().contains("| `error` | A sentence for people."));
    assert!(
        ["  error: string;", "  detail?: string;"]
            .iter()
            .all(|member| contract.typescript().contains(member))
    );
}
