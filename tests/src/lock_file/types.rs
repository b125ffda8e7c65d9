//! What the lock file learns of a code from its Rust types, and what the layer says of a code that it lacks.

use std::{
    borrow::Cow,
    collections::{BTreeMap, HashSet},
};

use api_envelope::{ApiError, Builtin, BuiltinError, Contract};
use axum::{Router, routing};
use serde::{Deserialize, Serialize};

use super::{check, run, typed};
use crate::support::{get, logs, serve};

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Quota {
    used_seats: u32,
    plan: Option<Plan>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    owners: Vec<uuid::Uuid>,
    #[serde(skip)]
    secret: u8,
    #[serde(with = "chrono::serde::ts_seconds")]
    since: chrono::DateTime<chrono::Utc>,
}

#[derive(Debug, Serialize, Deserialize)]
enum Plan {
    Free,
    Paid { cents: u64 },
}

#[derive(Debug, Default, Serialize)]
struct Defaulted {
    limit: u32,
}

#[derive(Debug, Serialize)]
struct Opaque(u8);

#[derive(Debug, Serialize, Deserialize)]
struct Tree(Vec<Tree>);

#[derive(Debug, Serialize, Deserialize)]
struct AppId(u64);

type Maybe = Option<u8>;

/// The details and marks on the line of the code `E`.
fn line<E: ApiError>() -> String {
    let found = check(Contract::default().errors::<super::Shop>().errors::<E>(), typed()).unwrap();
    found[0].strip_prefix("E is new: 400 transient ").unwrap().to_owned()
}

macro_rules! line_of {
    ($($(#[$mark:meta])* $type:ty),*) => {{
        #[derive(Debug, ApiError)]
        #[api_error(standalone, status = 400, retry = transient, message = "")]
        struct E($($(#[$mark])* $type),*);
        line::<E>()
    }};
}

#[test]
fn a_detail_has_the_type_that_a_client_sees() {
    macro_rules! each {
        ($($type:ty => $word:literal,)*) => {$(
            assert_eq!(line_of!(#[api_error(detail = "d")] $type), $word, stringify!($type));
        )*};
    }
    each! {
        String => "d:string",
        &'static str => "d:string",
        Cow<'static, str> => "d:string",
        uuid::Uuid => "d:string",
        chrono::NaiveDate => "d:string",
        i128 => "d:integer",
        AppId => "d:integer",
        f32 => "d:number",
        Box<bool> => "d:boolean",
        Maybe => "d?:integer",
        Option<&'static str> => "d?:string",
        &'static [u8] => "d:[integer]",
        HashSet<Option<String>> => "d:[string|null]",
        (u8, String) => "d:[integer|string]",
        BTreeMap<String, u8> => "d:{*}",
        Plan => "d:{Paid:{cents:integer}}|string",
        serde_json::Value => "d:any",
        Opaque => "d:any",
        Tree => "d:any",
    }
}

#[test]
fn a_details_struct_has_the_members_that_can_be_known() {
    assert_eq!(
        line_of!(
            #[api_error(details)]
            Quota
        ),
        "owners?:[string] plan:{Paid:{cents:integer}}|string|null since:integer usedSeats:integer"
    );
    assert_eq!(
        line_of!(
            #[api_error(details)]
            Defaulted
        ),
        "* limit:integer"
    );
    assert_eq!(
        line_of!(
            #[api_error(details)]
            Opaque
        ),
        "*"
    );
}

#[test]
fn headers_a_param_and_a_wait_are_held() {
    assert_eq!(
        line_of!(#[api_error(header = "X-Queue")] u8, #[api_error(param)] Option<String>, #[api_error(retry_after)] std::time::Duration),
        "+header.x-queue +param? +wait"
    );
}

#[test]
fn a_generic_detail_needs_no_new_bound() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, retry = transient, message = "")]
    struct E<T>(#[api_error(detail = "d")] T);
    assert_eq!([line::<E<Vec<u8>>>(), line::<E<Opaque>>()], ["d:[integer]", "d:any"]);
}

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 400)]
enum Shared {
    #[api_error(code = "E", shared, message = "")]
    A(#[api_error(detail = "id")] u8),
    #[api_error(code = "E", shared, message = "")]
    B(#[api_error(detail = "id")] u8),
}

#[test]
#[ignore = "run by the next test"]
fn child() {
    Contract::default().errors::<Shared>().assert_stable(std::env::var("LOCK_FILE").unwrap());
}

#[test]
fn a_change_to_one_of_two_shared_variants_is_breaking() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum Bare {
        #[api_error(code = "E", shared, message = "")]
        A(#[api_error(detail = "id")] u8),
        #[api_error(code = "E", shared, message = "")]
        B,
    }
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum Hidden {
        #[api_error(code = "E", message = "")]
        A(#[api_error(detail = "id")] u8),
        #[api_error(internal)]
        B,
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("api.lock");
    run("lock_file::types::child", &path, "1").unwrap();
    for (contract, message) in [
        (Contract::default().errors::<Bare>(), "E always had the detail `id`, and now can lack it"),
        (Contract::default().errors::<Hidden>(), "E is given by 1 of its 2 variants"),
    ] {
        let found = contract.check_stable(&path).unwrap();
        assert!(
            found.len() == 1 && found[0].is_breaking() && found[0].to_string().starts_with(message),
            "{found:?}"
        );
    }
}

#[test]
fn a_broken_type_in_a_file_is_refused() {
    let deep = format!("id:{}", "[".repeat(100_000));
    for word in
        ["id:int", "id:[integer", "id:{a:string", "id:integer|", "+colour", "+variants=0", &deep]
    {
        let error = check(super::contract(), typed().replace("id:integer", word)).unwrap_err();
        assert!(error.starts_with("FILE, line 6: `") && error.len() < 700, "{error}");
    }
}

#[tokio::test]
async fn a_code_outside_the_catalog_is_warned_of_once() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum Stray {
        #[api_error(message = "")]
        StrayOfAListedContract,
        #[api_error(message = "")]
        StrayOfAnEmptyContract,
    }
    for (contract, error, count) in [
        (super::contract(), (|| Stray::StrayOfAListedContract) as fn() -> Stray, 1),
        (Contract::default(), || Stray::StrayOfAnEmptyContract, 0),
    ] {
        let app = Router::new()
            .route("/stray", routing::get(move || async move { error() }))
            .route("/builtin", routing::get(async || BuiltinError::new(Builtin::Forbidden)));
        let base = serve(app.layer(contract.layer())).await;
        let code = get(format!("{base}/stray")).await.json()["error"]["code"].take();
        get(format!("{base}/stray")).await;
        get(format!("{base}/builtin")).await;
        let warnings = logs::containing("is not in the contract's catalog");
        assert_eq!(
            warnings.iter().filter(|line| line.contains(code.as_str().unwrap())).count(),
            count
        );
        assert!(!warnings.iter().any(|line| line.contains("code=\"FORBIDDEN\"")));
    }
}
