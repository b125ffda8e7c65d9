//! The module that `contract.rust()` generates, in a crate of its own that calls real servers.

use std::{collections::BTreeMap, fs, path::Path, process::Command};

use api_envelope::{ApiError, Contract, Errors, Style, client::RemoteError, style};
use axum::{Router, extract, routing};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::support::{STYLES, process, serve};

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Plan {
    Free,
    Paid { cents: u64 },
    Other(Vec<i8>),
}

#[derive(Debug, Serialize, Deserialize)]
enum Tier {
    #[serde(rename = "self")]
    Own,
    #[serde(rename = "1 \"st\"\n`")]
    First,
    #[serde(rename = "é")]
    Acute,
    #[serde(rename = "è")]
    Grave,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Quota {
    used_seats: u32,
    plan: Option<Plan>,
    by_team: BTreeMap<String, f64>,
    raw: Value,
}

/// What the client was generated from.
#[derive(Debug, ApiError)]
#[api_error(standalone, status = 409)]
enum Known {
    /// Ends a comment */ and a "string" \ with <b>markup</b>, a [link], https://example.com and `ticks.
    ///
    /// ```
    /// panic!("this is no test");
    /// ```
    #[doc = "A mark \u{202e} of direction, a return \r and a bell \u{7}."]
    #[api_error(status = 404, message = "No app.", hint = "List them.")]
    AppNotFound(#[api_error(detail = "id")] u64, #[api_error(detail = "near")] Option<Vec<i32>>),
    #[api_error(message = "Full.", semantic, param = "seats")]
    Full(#[api_error(details)] Quota, #[api_error(detail = "tier")] Tier),
    /// A style that has no member for the param puts it where this detail is.
    #[api_error(message = "Odd.")]
    Odd(#[api_error(detail = "field")] Option<String>, #[api_error(detail = "field_")] Option<u8>),
    #[api_error(message = "Displaced.", param = "title")]
    Displaced(#[api_error(detail = "field")] Option<String>, #[api_error(detail = "message")] u8),
    #[api_error(message = "Names.")]
    Names(
        #[api_error(detail = "type")] bool,
        #[api_error(detail = "self")] i128,
        #[api_error(detail = "a_b")] u8,
        #[api_error(detail = "aB")] u8,
        #[api_error(detail = "1 \"é\"")] u8,
    ),
    #[api_error(message = "Any.")]
    Open(#[api_error(details)] BTreeMap<String, u8>),
    #[api_error(message = "Letter.", code = "EITHER", shared)]
    Letter(#[api_error(detail = "value")] char),
    #[api_error(message = "Count.", code = "EITHER", shared)]
    Count(#[api_error(detail = "value")] u64),
    #[api_error(message = "Whole.", code = "SIZE", shared)]
    Whole(#[api_error(detail = "size")] u64),
    #[api_error(message = "Part.", code = "SIZE", shared)]
    Part(#[api_error(detail = "size")] f64),
    /// `Typed` and `Drf` leave this code out.
    #[api_error(status = 410, message = "Gone.")]
    Gone,
    #[api_error(message = "", code = "SEAT_TAKEN")]
    Upper,
    #[api_error(message = "", code = "seat_taken")]
    Lower,
    #[api_error(message = "", code = "seat.taken")]
    Dotted,
    #[api_error(message = "", code = "OTHER")]
    Other,
    #[api_error(message = "", code = "self")]
    Own,
    #[api_error(message = "", code = "404")]
    Number,
    #[api_error(message = "", code = "...")]
    Dots,
}

/// What the server sends in a later release.
#[derive(Debug, ApiError)]
#[api_error(standalone, status = 409)]
enum Sent {
    #[api_error(transparent)]
    Known(Known),
    #[api_error(message = "Later.")]
    Later(#[api_error(detail = "n")] u8),
    #[api_error(status = 404, message = "Misfit.", code = "APP_NOT_FOUND", shared)]
    Misfit(#[api_error(detail = "id")] &'static str),
    #[api_error(message = "Grown.", code = "FULL", semantic, shared)]
    Grown(#[api_error(details)] Value),
}

fn errors(case: &str) -> Vec<Sent> {
    let quota =
        |plan| Quota { used_seats: 3, plan, by_team: [("a".into(), 0.5)].into(), raw: json!([1]) };
    let known = match case {
        "app" => vec![Known::AppNotFound(u64::MAX, None)],
        "full" => vec![Known::Full(quota(Some(Plan::Paid { cents: 5 })), Tier::First)],
        "odd" => vec![Known::Odd(Some("grass".into()), Some(2))],
        "empty" => vec![Known::Odd(None, None)],
        "displaced" => vec![Known::Displaced(Some("grass".into()), 1)],
        "only-param" => vec![Known::Displaced(None, 1)],
        "names" => vec![Known::Names(true, -1, 2, 3, 4)],
        "open" => vec![Known::Open([("a".into(), 1)].into())],
        "several" => vec![Known::Letter('a'), Known::Count(7), Known::Gone],
        "size" => vec![Known::Whole(u64::MAX - 1)],
        "gone" => vec![Known::Gone],
        "spellings" => vec![
            Known::Upper,
            Known::Lower,
            Known::Dotted,
            Known::Other,
            Known::Own,
            Known::Number,
            Known::Dots,
        ],
        "later" => return vec![Sent::Later(1)],
        "misfit" => return vec![Sent::Misfit("seven")],
        _ => {
            let grown = json!({"usedSeats": 3, "plan": {"trial": 1}, "byTeam": {}, "tier": "gold", "new": 1});
            return vec![Sent::Grown(grown)];
        }
    };
    known.into_iter().map(Sent::Known).collect()
}

/// The code is where no other API has it, the details are beside other members, and a name is hard on Rust.
const SPREAD: Style = style!("spread", {
    "faults": [{ "k\u{1}\u{8}\u{202e}\"\\{": code, "message": message, "field"?: param, "{v}": "{{1}} {status}", ..details }],
});

/// The code is in a header, and only one detail is sent.
const SPARSE: Style = style!("sparse", { "text": message, "app": details.id or 0 });

fn cargo(folder: &Path, arguments: &str) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(arguments.split(' ')).current_dir(folder);
    cargo.env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("rust-client"));
    cargo.env("RUSTDOCFLAGS", "-D warnings");
    cargo
}

#[tokio::test]
async fn a_generated_client_matches_on_typed_details_in_every_style() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    write(
        "Cargo.toml",
        &format!(
            "[package]\nname = 'shop'\nedition = '2021'\n[lib]\npath = 'lib.rs'\n[[bin]]\nname = 'client'\n\
             path = 'main.rs'\n[dependencies]\nserde = {{ version = '1', features = ['derive'] }}\n\
             api-envelope = {{ path = {:?}, features = ['client'] }}\n",
            workspace.join("runtime")
        ),
    );
    fs::copy(workspace.join("Cargo.lock"), folder.path().join("Cargo.lock")).unwrap();
    fs::copy(process::script("rust_client.rs"), folder.path().join("main.rs")).unwrap();

    let (mut library, mut addresses) =
        ("//! A client.\n#![deny(missing_docs)]\n".to_owned(), String::new());
    for style in STYLES.into_iter().chain([SPREAD, SPARSE]) {
        let name = format!("{style:?}").replace("template:", "").replace('-', "_");
        write(&format!("{name}.rs"), &Contract::new(style).errors::<Known>().rust());
        library += &format!("\n/// One style.\npub mod {name};\n");
        let answer =
            async |extract::Path(case): extract::Path<String>| Errors::check(errors(&case));
        let app = Router::new()
            .route("/{case}", routing::get(answer))
            .layer(Contract::new(style).layer());
        addresses += &format!(" {name}={}", serve(app).await.trim_start_matches("http://"));
    }
    write("lib.rs", &library);

    let run = async |arguments: &str| process::output(cargo(folder.path(), arguments)).await;
    run("clippy --offline --lib -- -D warnings -W clippy::pedantic -W clippy::nursery").await;
    run("doc --offline --lib --no-deps").await;
    assert!(run("test --offline --doc").await.contains("running 0 tests"));
    process::output({
        let mut rustfmt = Command::new("rustfmt");
        rustfmt.args(["--check", "--edition", "2024"]).arg(folder.path().join("lib.rs"));
        rustfmt
    })
    .await;
    assert_eq!(run(&format!("run --offline --quiet --{addresses}")).await.trim(), "9 styles");
}

#[test]
fn a_code_that_is_added_never_takes_the_name_of_another() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 409, message = "", code = "seat_taken")]
    struct First;
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 409, message = "", code = "SEAT_TAKEN")]
    struct Second;
    let alone = Contract::default().errors::<First>();
    assert!(alone.rust().contains("\"seat_taken\" => Some(Self::SeatTaken),"));
    assert!(!alone.errors::<Second>().rust().contains("Self::SeatTaken)"));
}

/// The contract of the fixture.
mod first {
    use super::{ApiError, Plan};

    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 404, message = "No app.")]
    pub struct AppNotFound {
        #[api_error(detail)]
        pub id: u64,
        #[api_error(detail)]
        pub plan: Option<Plan>,
    }

    pub mod generated {
        include!("../../fixtures/generated-1.rs");
    }
}

#[test]
fn a_module_that_was_generated_earlier_still_compiles_and_reads() {
    use first::generated::{ApiError, AppNotFoundDetails, AppNotFoundPlan};

    let error = first::AppNotFound { id: 7, plan: Some(Plan::Free) };
    let response = Contract::new(SPREAD).response(&error, &Default::default());
    let remote = RemoteError::decode(response.status(), response.headers(), response.body());
    let details = AppNotFoundDetails { id: 7, plan: Some(AppNotFoundPlan::Free) };
    assert_eq!(remote.parse::<ApiError>(), ApiError::AppNotFound(details));
}
