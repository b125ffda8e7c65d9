//! A `transparent` variant that adds details to the error inside it.

use std::collections::BTreeMap;

use api_envelope::{ApiError, Builtin, BuiltinError, Contract, Errors, Style};
use serde_json::json;

use crate::support::{drf, reply};

#[derive(Debug, thiserror::Error, ApiError)]
enum Inner {
    #[error("No such field.")]
    #[api_error(status = 400)]
    UnknownField(#[api_error(detail = "name")] &'static str),
    #[error("Busy.")]
    #[api_error(status = 429, retry_after = 3)]
    Busy,
    #[error("the disk is full")]
    #[api_error(internal)]
    Disk,
}

#[derive(Debug, thiserror::Error, ApiError)]
#[error("{error}")]
struct InQuery<E: std::fmt::Display> {
    #[api_error(transparent)]
    error: E,
    #[api_error(detail)]
    query: u32,
}

#[derive(Debug, thiserror::Error, ApiError)]
enum Outer {
    #[error(transparent)]
    #[api_error(transparent)]
    Plain(Inner),
    #[error("{0}")]
    Named(#[api_error(transparent)] Box<Outer>, #[api_error(detail = "name")] Option<&'static str>),
    #[error("{0}")]
    Spread(#[api_error(transparent)] Box<Outer>, #[api_error(details)] BTreeMap<&'static str, u8>),
}

fn in_query<E: std::fmt::Display>(error: E) -> InQuery<E> {
    InQuery { error, query: 2 }
}

#[test]
fn the_detail_follows_the_inner_errors_own() {
    assert_eq!(
        drf(&in_query(Inner::UnknownField("size"))),
        r#"{"detail":"No such field.","code":"UNKNOWN_FIELD","details":{"name":"size","query":2}}"#
    );
    let busy = reply(Style::Nested, &in_query(Inner::Busy));
    assert_eq!((busy.status, busy.header("retry-after")), (429, Some("3")));
    assert_eq!(busy.json()["error"]["details"], json!({ "query": 2 }));
}

#[test]
fn wrappers_nest_and_no_member_repeats() {
    let plain = || Box::new(Outer::Plain(Inner::UnknownField("size")));
    let details = |error: Outer| reply(Style::Drf, &in_query(error)).json()["details"].clone();
    assert_eq!(details(Outer::Named(plain(), None)), json!({ "name": "size", "query": 2 }));
    assert_eq!(
        details(Outer::Spread(plain(), BTreeMap::from([("line", 7)]))),
        json!({ "name": "size", "line": 7, "query": 2 })
    );
    assert_eq!(
        details(Outer::Named(plain(), Some("outer"))),
        json!({ "name": "size", "name_": "outer", "query": 2 })
    );
}

#[test]
fn each_error_of_a_list_gets_the_detail() {
    let errors = Errors::check([Inner::UnknownField("a"), Inner::Busy]).unwrap_err();
    let body = reply(Style::ErrorList, &in_query(errors)).json();
    assert_eq!(
        [&body["errors"][0]["details"]["query"], &body["errors"][1]["details"]["query"]],
        [2, 2]
    );
}

#[test]
fn an_internal_or_built_in_error_gets_none() {
    let internal = reply(Style::Nested, &in_query(Inner::Disk));
    assert_eq!(internal.json()["error"].get("details"), None);
    assert!(internal.logs()[0].contains("the disk is full"));
    assert!(!drf(&in_query(BuiltinError::new(Builtin::Forbidden))).contains("query"));
}

#[derive(Debug, thiserror::Error, ApiError)]
#[allow(dead_code)]
enum Always {
    #[error("{0}")]
    One(#[api_error(transparent)] Inner, #[api_error(detail = "query")] u32),
}

#[derive(Debug, thiserror::Error, ApiError)]
#[allow(dead_code)]
enum Sometimes {
    #[error(transparent)]
    #[api_error(transparent)]
    Wrapped(Always),
    #[error(transparent)]
    #[api_error(transparent)]
    Bare(Inner),
}

/// The line of TypeScript that has the details of `BUSY`.
fn details_of_busy(contract: Contract) -> String {
    let module = contract.typescript();
    module
        .lines()
        .find(|line| line.contains("BUSY") && line.contains("query"))
        .expect(&module)
        .to_owned()
}

#[test]
fn the_catalog_promises_the_detail_only_if_every_path_adds_it() {
    let errors = |contract: Contract| contract.catalog();
    let catalog = errors(Contract::default().errors::<Always>());
    assert_eq!(
        catalog.get("UNKNOWN_FIELD").unwrap().details().collect::<Vec<_>>(),
        ["name", "query"]
    );
    assert_eq!(catalog.get("INTERNAL").unwrap().details().count(), 0);

    for (contract, member) in [
        (Contract::default().errors::<Always>(), r#"query": number"#),
        (Contract::default().errors::<InQuery<Inner>>(), r#"query": number"#),
        (Contract::default().errors::<Sometimes>(), r#"query"?: number"#),
        (Contract::default().errors::<Always>().errors::<Inner>(), r#"query"?: number"#),
        (Contract::default().errors::<Inner>().errors::<Always>(), r#"query"?: number"#),
    ] {
        let line = details_of_busy(contract);
        assert!(line.replace('"', "").contains(&member.replace('"', "")), "{line}");
    }
    // A type that holds itself has an end too.
    let catalog = errors(Contract::default().errors::<Outer>());
    assert_eq!(catalog.get("BUSY").unwrap().details().collect::<Vec<_>>(), ["*", "name"]);
}
