//! The codes of a type, as a contract lists them.

#![allow(dead_code)]

use api_envelope::{ApiError, Builtin, CodeEntry, Codes, Contract, Errors, Style};
use http::StatusCode;
use serde_json::json;

#[derive(Debug, ApiError)]
#[api_error(standalone)]
enum Auth {
    /// The token is too old.
    ///
    /// Sign in again.
    #[api_error(status = 401, message = "")]
    Expired(#[api_error(detail = "at", header = "X-Realm")] u8),
    /// The session is too old.
    #[api_error(code = "EXPIRED", shared, status = 401, message = "")]
    Stale(#[api_error(detail = "age")] u8),
    #[api_error(status = 409, semantic, retry_after = 1, message = "")]
    Busy(#[api_error(details)] ()),
    #[api_error(internal)]
    Broken,
}

#[derive(Debug, ApiError)]
#[api_error(standalone)]
enum Either<A, B> {
    #[api_error(transparent)]
    A(A),
    #[api_error(transparent)]
    B(B),
}

#[derive(Debug, ApiError)]
#[api_error(standalone)]
enum Diamond {
    #[api_error(transparent)]
    Left(Auth),
    #[api_error(transparent)]
    Right(Errors<Box<Auth>>),
}

fn conflicts(contract: Contract) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let differences = contract.check_stable(folder.path().join("absent.lock")).unwrap();
    differences.iter().filter(|d| d.is_breaking()).map(ToString::to_string).collect()
}

#[test]
fn forwarded_and_shared_codes_join_the_catalog() {
    let catalog = Contract::new(Style::OkFlag).errors::<Diamond>().retire("OLD").catalog();
    let own: Vec<_> = catalog.entries().iter().filter(|entry| !entry.is_builtin()).collect();
    assert_eq!(
        json!(own),
        json!([
            {"code": "BUSY", "status": 200, "retry": "conditional", "description": "", "details": ["*"],
             "headers": ["retry-after"], "semantic": true, "builtin": false},
            {"code": "EXPIRED", "status": 401, "retry": "permanent", "details": ["age", "at"],
             "description": "The token is too old.\n\nSign in again.\nThe session is too old.",
             "headers": ["x-realm"], "semantic": false, "builtin": false},
        ])
    );
    assert_eq!(own[1].headers().collect::<Vec<_>>(), ["x-realm"]);
    assert_eq!(
        (&json!(catalog)["style"], &json!(catalog)["retired"]),
        (&json!("ok-flag"), &json!(["OLD"]))
    );
    assert_eq!(Contract::default().errors::<Auth>().catalog().get("BUSY").unwrap().status(), 409);
    assert!(
        conflicts(Contract::default().errors::<Diamond>().errors::<Either<Auth, Auth>>())
            .is_empty()
    );
}

#[test]
fn the_contract_reports_what_generics_hide_from_the_compiler() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 410, message = "")]
    struct Expired;
    #[derive(Debug, ApiError)]
    #[api_error(standalone, code = "EXPIRED", status = 401, message = "")]
    struct Twin;

    assert_eq!(
        conflicts(Contract::default().errors::<Either<Auth, Expired>>()),
        ["EXPIRED is both 401 permanent and 410 permanent: make them agree, or rename one"]
    );
    assert_eq!(
        conflicts(Contract::default().errors::<Either<Auth, Twin>>()),
        ["EXPIRED is in both `Auth` and `Twin`: mark one variant `shared`, or rename one"]
    );
    assert!(conflicts(Contract::default().errors::<Auth>().errors::<Twin>()).is_empty());
}

#[test]
fn a_code_may_repeat_a_built_in_one_only_with_its_status() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 422, message = "")]
    struct NotFound;
    let contract = Contract::default().errors::<NotFound>();
    assert!(conflicts(contract.clone())[0].contains("`Contract::builtin_code`"));
    assert!(conflicts(contract.clone().builtin_code(Builtin::NotFound, "NO_ROUTE")).is_empty());
    let agreed = contract.builtin_status(Builtin::NotFound, StatusCode::UNPROCESSABLE_ENTITY);
    assert!(
        agreed.catalog().get("NOT_FOUND").unwrap().is_builtin() && conflicts(agreed).is_empty()
    );
}

#[test]
fn a_hand_written_entry_is_checked() {
    #[derive(Debug, thiserror::Error)]
    #[error("")]
    struct Manual;
    impl ApiError for Manual {
        fn code(&self) -> &str {
            "A"
        }
        fn status(&self) -> StatusCode {
            StatusCode::GONE
        }
        fn codes(codes: &mut Codes) {
            codes
                .add(CodeEntry::new("a b", StatusCode::GONE))
                .add(CodeEntry::new("A", StatusCode::OK));
            codes.include::<Auth>();
        }
    }
    let contract = Contract::default().errors::<Manual>();
    assert!(contract.catalog().get("EXPIRED").is_some());
    assert_eq!(conflicts(contract).len(), 2);
}
