//! `subset!`: one endpoint's errors.

use std::{collections::BTreeSet, error::Error, time::Duration};

use api_envelope::{ApiError, Builtin, BuiltinError, Contract, Style, Success, subset};
use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{AppError, disk};
use crate::support::{STYLES, get, logs, reply, serve, serve_actix};

subset!(ReadError: AppError { NoteNotFound });
subset! {
    /// What a write can fail with.
    WriteError: super::AppError {
        TitleTaken,
        #[cfg(any())]
        NoSuchVariant,
        Internal,
    }
}

#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct Plan {
    seats: u8,
}

#[derive(Debug, thiserror::Error, ApiError)]
enum Billing {
    #[error("Declined.")]
    #[api_error(status = 402)]
    Declined,
    #[error("ledger")]
    #[api_error(internal)]
    Ledger,
}

#[derive(Debug, thiserror::Error, ApiError)]
enum Wide {
    #[error("Tagged.")]
    #[api_error(status = 400)]
    Tagged(#[api_error(detail = "tags")] Vec<String>),
    #[error(transparent)]
    #[api_error(transparent)]
    Billing(Billing),
    #[error("Full.")]
    #[api_error(status = 429)]
    Full(#[api_error(detail = "plan")] Plan, #[api_error(retry_after)] Duration),
    #[error("Also full.")]
    #[api_error(status = 429, code = "FULL", shared)]
    AlsoFull,
    #[error(transparent)]
    #[api_error(transparent)]
    Builtin(BuiltinError),
    #[error("{step}: {error}")]
    During {
        step: &'static str,
        #[api_error(transparent)]
        error: Box<Wide>,
    },
    #[error("Raw.")]
    #[api_error(status = 400, code = "RAW")]
    #[allow(non_camel_case_types)]
    r#type,
}

fn full() -> Wide {
    Wide::Full(Plan { seats: 3 }, Duration::from_secs(5))
}

fn own_codes<E: ApiError>() -> String {
    let catalog = Contract::default().errors::<E>().catalog();
    assert!(catalog.get("INTERNAL").is_some());
    let own = catalog.entries().iter().filter(|entry| !entry.is_builtin());
    own.map(|entry| entry.code()).collect::<Vec<_>>().join(" ")
}

#[test]
fn its_catalog_has_the_listed_variants() {
    subset!(Nothing: Wide {});
    subset!(Late: Wide { r#type, Full });
    subset!(Forwarded: Wide { Billing });
    subset!(Recursive: Wide { During });
    assert_eq!(own_codes::<ReadError>(), "NOTE_NOT_FOUND");
    assert_eq!(own_codes::<WriteError>(), "TITLE_TAKEN");
    assert_eq!(own_codes::<Nothing>(), "");
    assert_eq!(own_codes::<Late>(), "FULL RAW");
    assert_eq!(own_codes::<Forwarded>(), "DECLINED");
    assert_eq!(own_codes::<Recursive>(), "DECLINED FULL RAW TAGGED");
    // The types of details are not those of a variant that was left out.
    let types = Contract::default().errors::<Late>().typescript();
    assert!(types.contains("seats: number") && !types.contains("tags"), "{types}");
}

#[test]
fn subsets_of_one_enum_add_up_to_that_enum() {
    subset!(Both: AppError { NoteNotFound, TitleTaken });
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error(transparent)]
    enum Either {
        #[api_error(transparent)]
        Read(#[from] ReadError),
        #[api_error(transparent)]
        Write(#[from] WriteError),
        #[api_error(transparent)]
        Both(#[from] Both),
        #[api_error(transparent)]
        Whole(#[from] AppError),
    }
    #[derive(Debug, thiserror::Error, ApiError)]
    #[error(transparent)]
    enum Halves {
        #[api_error(transparent)]
        Read(#[from] ReadError),
        #[api_error(transparent)]
        Write(#[from] WriteError),
    }
    let whole = Contract::default().errors::<AppError>();
    for contract in [
        Contract::default().errors::<Either>(),
        Contract::default().errors::<Halves>(),
        Contract::default().errors::<ReadError>().errors::<WriteError>(),
        whole.clone().errors::<ReadError>().errors::<Both>(),
    ] {
        assert_eq!(json!(contract.catalog()), json!(whole.catalog()));
        assert_eq!(contract.typescript(), whole.typescript());
        assert_eq!(contract.rust(), whole.rust());
    }
}

#[test]
fn a_generic_enum_has_subsets() {
    #[derive(Debug, thiserror::Error, ApiError)]
    enum Generic<T: std::fmt::Debug, E> {
        #[error("Bad.")]
        #[api_error(status = 400)]
        Bad(#[api_error(detail = "value")] T),
        #[error(transparent)]
        #[api_error(transparent)]
        Inner(E),
    }
    subset!(Own: Generic<u8, Billing> { Bad });
    subset!(Inner: Generic<u8, Billing> { Inner });
    assert_eq!([own_codes::<Own>(), own_codes::<Inner>()], ["BAD", "DECLINED"]);
    assert_eq!(Inner::from(Generic::Inner(Billing::Declined)).status(), 402);
    assert_eq!(Own::from(Generic::Bad(1)).status(), 400);
}

#[test]
fn it_answers_as_its_enum_does() {
    subset!(Narrow: Wide { Full });
    for style in STYLES {
        let errors: [fn() -> Wide; 3] =
            [full, || Wide::Tagged(vec!["a".into()]), || Wide::Billing(Billing::Ledger)];
        for error in errors {
            let [mut whole, mut part] =
                [reply(style, &error()), reply(style, &Narrow::from(error()))];
            assert_eq!((whole.status, whole.text()), (part.status, part.text()));
            assert_ne!(whole.headers.remove("x-request-id"), part.headers.remove("x-request-id"));
            assert_eq!(whole.headers, part.headers);
        }
    }
    let narrow = Narrow::from(full());
    assert_eq!(format!("{narrow} {narrow:?}"), "Full. Full(Plan { seats: 3 }, 5s)");
    assert!(narrow.source().is_none() && matches!(narrow.into_inner(), Wide::Full(..)));
    let boxed: Box<dyn ApiError + Send + Sync> = Narrow::from(full()).into();
    assert_eq!(boxed.code(), "FULL");
}

#[test]
fn each_variant_that_is_not_listed_is_warned_of_once() {
    subset!(Watched: Wide { Full });
    let warned = |error: Wide| {
        let before = logs::containing("subset=\"Watched\"").len();
        reply(Style::Nested, &Watched::from(error));
        let new = logs::containing("subset=\"Watched\"").split_off(before);
        assert!(new.len() <= 1 && new.iter().all(|line| line.trim().starts_with("WARN")));
        new.first().map(|line| line.split_once("variant=").unwrap().1.trim().to_owned())
    };
    let during = |error: Wide| Wide::During { step: "saving", error: Box::new(error) };
    for quiet in [
        full(),
        during(full()),
        Wide::Billing(Billing::Ledger),
        Wide::Builtin(Builtin::Internal.into()),
    ] {
        assert_eq!(warned(quiet), None);
    }
    assert_eq!(warned(Wide::r#type).unwrap(), r#""type" code="RAW""#);
    assert_eq!(warned(Wide::r#type), None);
    assert_eq!(warned(Wide::AlsoFull).unwrap(), r#""AlsoFull" code="FULL""#);
    assert_eq!(warned(Wide::Billing(Billing::Declined)).unwrap(), r#""Billing" code="DECLINED""#);
    assert_eq!(warned(during(Wide::r#type)).unwrap(), r#""During" code="RAW""#);
    assert_eq!(warned(during(Wide::r#type)), None);
    assert_eq!(warned(during(Wide::Tagged(vec![]))).unwrap(), r#""During" code="TAGGED""#);
    let forbidden = Wide::Builtin(Builtin::Forbidden.into());
    assert_eq!(warned(forbidden).unwrap(), r#""Builtin" code="FORBIDDEN""#);
}

#[utoipa::path(get, path = "/notes/{id}", responses(Success<u64>, ReadError))]
async fn read(id: u64) -> Result<Success<u64>, ReadError> {
    match id {
        1 => Err(AppError::NoteNotFound { id })?,
        2 => Err(AppError::TitleTaken)?,
        _ => Ok(disk()?),
    }
}

#[utoipa::path(get, path = "/titles", responses(Success<u64>, WriteError))]
#[allow(dead_code)]
fn claim() {}

#[test]
fn each_operation_lists_its_own_errors() {
    #[derive(OpenApi)]
    #[openapi(paths(read, claim))]
    struct Api;

    logs::start();
    let document = json!(Contract::default().errors::<AppError>().openapi(Api::openapi()));
    let codes = |path: &str| -> BTreeSet<String> {
        let responses = document["paths"][path]["get"]["responses"].as_object().unwrap().values();
        let shared = responses.filter_map(|it| document.pointer(&it["$ref"].as_str()?[1..]));
        let listed = shared.flat_map(|it| it["x-error-codes"].as_array().unwrap());
        listed.map(|entry: &Value| entry["code"].as_str().unwrap().to_owned()).collect()
    };
    for (path, has, lacks) in [
        ("/notes/{id}", "NOTE_NOT_FOUND", "TITLE_TAKEN"),
        ("/titles", "TITLE_TAKEN", "NOTE_NOT_FOUND"),
    ] {
        let codes = codes(path);
        assert!(codes.contains(has) && codes.contains("INTERNAL") && !codes.contains(lacks));
    }
    assert!(document["paths"]["/titles"]["get"]["responses"]["409"].is_object());
    assert!(document["paths"]["/notes/{id}"]["get"]["responses"]["409"].is_null());
    assert_eq!(logs::containing("errors::subsets::ReadError"), [""; 0]);

    let on_5 = <ReadError as utoipa5::IntoResponses>::responses();
    assert!(on_5.contains_key("404") && !on_5.contains_key("409"));
}

#[tokio::test]
async fn a_handler_returns_it_on_both_frameworks() {
    let layer = Contract::new(Style::Flat).errors::<AppError>().layer();
    let handler = async |api_envelope::axum::Path(id)| read(id).await;
    let routes = axum::Router::new().route("/{id}", axum::routing::get(handler));
    let on_axum = serve(routes.layer(layer.clone())).await;
    let on_actix = serve_actix!(move || {
        let resource = actix_web::web::resource("/{id}").get(handler);
        actix_web::App::new().service(resource).wrap(layer.clone())
    });
    for base in [on_axum, on_actix] {
        for (id, status, body) in [
            (1, 404, r#"{"error":"No note 1.","details":{"id":1}}"#),
            (2, 409, r#"{"error":"That title is taken."}"#),
            (3, 500, r#"{"error":"An internal error occurred."}"#),
        ] {
            let reply = get(format!("{base}/{id}")).await;
            assert_eq!((reply.status, &*reply.body), (status, body));
        }
    }
    assert_eq!(logs::containing("subset=\"ReadError\"").len(), 1);
}
