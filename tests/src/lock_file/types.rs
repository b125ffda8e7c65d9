//! What a lock file of format 2 holds of a code's Rust types, and what the layer says of a code that it lacks.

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

#[derive(Clone, Debug, Serialize)]
struct Opaque(u8);

#[derive(Debug, Serialize, Deserialize)]
struct Tree(Vec<Tree>);

#[derive(Debug, Serialize, Deserialize)]
struct AppId(u64);

#[derive(Debug, Serialize, Deserialize)]
struct Wrap<T> {
    inner: T,
}

#[derive(Debug, Serialize, Deserialize)]
struct Note {
    id: AppId,
    #[serde(skip_serializing_if = "String::is_empty")]
    text: String,
}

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
        Option<Opaque> => "d",
        &'static bool => "d:boolean",
        &'static usize => "d:integer",
        &'static Cow<'static, str> => "d:string",
        &'static BTreeMap<String, u8> => "d:{*}",
        &'static (Vec<u8>, bool) => "d:[[integer]|boolean]",
        &'static (BTreeMap<u8, u8>, bool) => "d:[{*}|boolean]",
        (u8, Opaque) => "d:[any]",
        Cow<'static, [Opaque]> => "d:[any]",
        BTreeMap<String, Opaque> => "d:{*}",
        (BTreeMap<String, Opaque>, bool) => "d:[{*}|boolean]",
        Wrap<Wrap<u8>> => "d:{inner:{inner:integer}}",
        Wrap<Note> => "d:{inner:{id:integer,text?:string}}",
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
fn details_that_are_not_always_sent_are_optional() {
    macro_rules! each {
        ($($type:ty => $words:literal,)*) => {$(
            assert_eq!(line_of!(#[api_error(details)] $type), $words, stringify!($type));
        )*};
    }
    each! {
        Wrap<u8> => "inner:integer",
        Option<Wrap<u8>> => "inner?:integer",
        Box<Option<Wrap<u8>>> => "inner?:integer",
        u8 => "value:integer",
        Maybe => "value?:integer",
        Plan => "Paid?:{cents:integer} value?:string",
    }
}

#[test]
fn a_shared_code_promises_what_all_of_its_variants_send() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum E {
        #[api_error(code = "E", shared, retry = transient, message = "")]
        A(#[api_error(detail = "a")] u8, #[api_error(param)] String),
        #[api_error(code = "E", shared, retry = transient, message = "")]
        B(
            #[api_error(detail = "b")] u8,
            #[api_error(param)] Option<String>,
            #[api_error(details)] Opaque,
        ),
    }
    assert_eq!(line::<E>(), "+variants=2 * a?:integer b?:integer +param?");
}

#[test]
fn a_change_of_what_a_code_carries_is_named_and_judged() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "")]
    struct Known(#[api_error(detail = "d")] Note, #[api_error(param)] String);
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, code = "KNOWN", message = "")]
    struct Open(#[api_error(details)] Opaque);
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, code = "KNOWN", message = "")]
    struct Unknown(#[api_error(detail = "d")] Opaque);

    let base = || super::contract();
    let (known, open, unknown) =
        (base().errors::<Known>(), base().errors::<Open>(), base().errors::<Unknown>());
    for (now, before, expected) in [
        (&known, "d:{id:integer,text?:string} +param", ""),
        (&known, "d:{id:integer,text?:string}", "safe: KNOWN gained its param"),
        (
            &known,
            "d:{id:string,text?:string} +param",
            "breaking: KNOWN changed the detail `d.id` from string to integer",
        ),
        (
            &known,
            "* +param",
            "safe: KNOWN has a new detail `d`; safe: KNOWN now has known members for `*`",
        ),
        (&known, "* d:{id:integer,text?:string} +param", "breaking: KNOWN lost the detail `*`"),
        (&unknown, "*", "breaking: KNOWN lost the detail `*`; safe: KNOWN has a new detail `d`"),
        (&known, "d:{id:integer,text?:string} +param?", "safe: KNOWN now always has its param"),
        (&open, "", "safe: KNOWN has a new detail `*`"),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("{}KNOWN 400 permanent {before}\n", typed())).unwrap();
        let mut found: Vec<String> = (now.check_stable(&file).unwrap().iter())
            .map(|it| format!("{}: {it}", if it.is_breaking() { "breaking" } else { "safe" }))
            .collect();
        found.sort();
        assert_eq!(found.join("; "), expected, "{before}");
    }
}

#[test]
fn a_wrappers_detail_and_a_grpc_code_are_held() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, code = "KNOWN", grpc = out_of_range, message = "")]
    struct Inner;
    #[derive(Debug, ApiError)]
    #[api_error(standalone)]
    struct Wrapper(#[api_error(transparent)] Inner, #[api_error(detail = "d")] Note);

    let wrapped = super::contract().errors::<Wrapper>();
    let both = wrapped.clone().errors::<Inner>();
    let line = r#"d:{id:integer,text?:string} meta.grpc="OUT_OF_RANGE""#;
    for (now, before, is_breaking) in [
        (&wrapped, line.to_owned(), None),
        (&wrapped, line.replace("OUT_OF_RANGE", "ABORTED"), Some(true)),
        (&both, line.replace("d:{", "d?:{"), None),
        (&both, line.to_owned(), Some(true)),
        (&super::contract().errors::<Inner>(), line.to_owned(), Some(true)),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("{}KNOWN 400 permanent {before}\n", super::latest()))
            .unwrap();
        let found = now.check_stable(&file).unwrap();
        assert_eq!(found.first().map(|it| it.is_breaking()), is_breaking, "{before}: {found:?}");
    }
}

#[test]
fn a_wrappers_detail_is_held_under_the_name_that_it_is_sent_with() {
    macro_rules! wrapped {
        ($($(#[$mark:meta])* $type:ty),*) => {{
            #[derive(Debug, ApiError)]
            #[api_error(standalone, status = 400, retry = transient, message = "")]
            struct E($($(#[$mark])* $type),*);
            #[derive(Debug, ApiError)]
            #[api_error(standalone)]
            struct Wrapper(#[api_error(transparent)] E, #[api_error(detail = "at")] u8);
            line::<Wrapper>()
        }};
    }
    assert_eq!(
        wrapped!(
            #[api_error(detail = "at")]
            String
        ),
        "at:string at_:integer"
    );
    assert_eq!(wrapped!(#[api_error(detail = "at")] Option<String>), "at at_?:integer");
    assert_eq!(
        wrapped!(
            #[api_error(detail = "at")]
            String,
            #[api_error(detail = "at_")]
            bool
        ),
        "at:string at_:boolean at__:integer"
    );
    assert_eq!(
        wrapped!(
            #[api_error(details)]
            Opaque
        ),
        "* at"
    );
}

#[test]
fn a_second_variant_of_a_code_is_noted() {
    let before = typed() + "E 400 permanent id:integer\n";
    assert_eq!(
        check(super::contract().errors::<Shared>(), before).unwrap(),
        ["E is now shared by 2 variants"]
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
    for word in [
        "id:int",
        "id:()",
        "id:(integer",
        "id:\"a",
        &deep.replace('[', "("),
        "id:[integer",
        "id:{a:string",
        "id:integer|",
        "+colour",
        "+variants=0",
        &deep,
    ] {
        let error = check(super::contract(), typed().replace("id:integer", word)).unwrap_err();
        assert!(error.starts_with("FILE, line 6: `") && error.len() < 700, "{error}");
    }
}

#[tokio::test]
async fn a_code_outside_the_catalog_is_warned_of_once() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum Unlisted {
        #[api_error(message = "")]
        StrayOfAListedContract,
        #[api_error(message = "")]
        BesideAnOpenCode,
        #[api_error(message = "")]
        StrayOfAnEmptyContract,
    }
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "")]
    struct Relayed(#[api_error(code)] String);
    for (contract, error, count) in [
        (super::contract(), (|| Unlisted::StrayOfAListedContract) as fn() -> Unlisted, 1),
        (super::contract().errors::<Relayed>(), || Unlisted::BesideAnOpenCode, 1),
        (Contract::default(), || Unlisted::StrayOfAnEmptyContract, 0),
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

#[test]
fn a_type_with_too_many_samples_for_format_2_stays_unknown_there() {
    macro_rules! levels {
        ($($name:ident($inner:ty))*) => {$(
            #[derive(Debug, Serialize, Deserialize)]
            enum $name { A($inner), B($inner), C($inner), D($inner), E($inner), F($inner), G($inner), H($inner), I($inner) }
        )*};
    }
    // These have 6,561 values.
    levels!(First(()) Second(First) Third(Second) Fourth(Third));
    assert_eq!(
        line_of!(
            #[api_error(detail = "d")]
            Fourth
        ),
        "d:any"
    );
}
