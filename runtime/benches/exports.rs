//! The check and each export, for a contract of 1,000 codes. Each must take under a second.

#[allow(dead_code)]
#[path = "support/mod.rs"]
mod support;

use std::{fs, hint::black_box, process::ExitCode, time::Instant};

use api_envelope::{ApiError, CodeEntry, Codes, Contract, Errors, http::StatusCode};
use serde::{Deserialize, Serialize};
use serde_json::json;

const MAX_SECONDS: f64 = 1.0;
const ROUNDS: usize = 5;

#[derive(Serialize, Deserialize)]
enum Plan {
    Free,
    Trial,
    Paid { cents: u64 },
}

#[derive(Serialize, Deserialize)]
struct Quota {
    used: u32,
    plan: Plan,
    owners: Vec<String>,
    note: Option<String>,
}

/// Has the codes with the numbers from `FIRST` up to `END`. Each has an integer and a struct as its details.
#[derive(Debug, thiserror::Error)]
#[error("The quota is spent.")]
struct Range<const FIRST: u16, const END: u16>;

impl<const FIRST: u16, const END: u16> ApiError for Range<FIRST, END> {
    fn code(&self) -> &str {
        "QUOTA_0_SPENT"
    }

    fn status(&self) -> StatusCode {
        StatusCode::BAD_REQUEST
    }

    fn codes(codes: &mut Codes) {
        for number in FIRST..END {
            let status = StatusCode::from_u16(400 + number % 10).expect("it is a status");
            let entry = CodeEntry::new(format!("QUOTA_{number}_SPENT"), status)
                .with_description(format!("The team has used all of its quota number {number}."));
            codes.add(entry.with_detail_of::<u64>("id").with_detail_of::<Quota>("quota"));
        }
    }
}

/// A document of 100 operations with ten codes each, and one with all codes, in one version of utoipa.
macro_rules! document {
    ($utoipa:ident) => {
        document!($utoipa, [0 1 2 3 4 5 6 7 8 9] [0 1 2 3 4 5 6 7 8 9])
    };
    ($utoipa:ident, [$($hundreds:literal)*] $tens:tt) => {{
        use $utoipa::openapi::{HttpMethod, OpenApi, ResponsesBuilder, path::OperationBuilder};

        let mut all = vec![ResponsesBuilder::new().responses_from_into_responses::<Errors<Range<0, 1000>>>()];
        $(document!(@ten all, $hundreds, $tens);)*
        let mut document = OpenApi::default();
        for (at, responses) in all.into_iter().enumerate() {
            let operation = OperationBuilder::new().responses(responses.build());
            document.paths.add_path_operation(format!("/{at}/{{id}}"), vec![HttpMethod::Post], operation);
        }
        document
    }};
    (@ten $all:ident, $hundreds:literal, [$($tens:literal)*]) => {$(
        $all.push(ResponsesBuilder::new().responses_from_into_responses::<
            Errors<Range<{ $hundreds * 100 + $tens * 10 }, { $hundreds * 100 + $tens * 10 + 10 }>>,
        >());
    )*};
}

/// Prints a row with the median, and returns whether that is under the bound. `work` gives a size.
fn holds(name: &str, work: impl Fn() -> usize) -> bool {
    let time = |_| {
        let start = Instant::now();
        assert!(black_box(work()) >= 1000, "{name} has less than 1,000 codes would give");
        start.elapsed().as_secs_f64()
    };
    let seconds = support::median((0..ROUNDS).map(time).collect());
    println!("| {name} | {:.0} ms |", seconds * 1e3);
    seconds < MAX_SECONDS
}

fn main() -> ExitCode {
    let contract = Contract::default().errors::<Range<0, 1000>>();
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let [same, renamed] = ["same.lock", "renamed.lock"].map(|name| folder.join(name));
    // A file with no codes has each one as a difference, whose text ends in its line.
    let head = "format = 3\nstyle = nested\n";
    fs::write(&same, head).expect("the folder can be written");
    let check = |path| contract.check_stable(path).expect("the file can be read");
    let lines: String =
        check(&same).iter().map(|it| it.to_string().replace(" is new:", "") + "\n").collect();
    fs::write(&same, format!("{head}{lines}")).expect("the folder can be written");
    fs::write(&renamed, format!("{head}{}", lines.replace("SPENT", "USED")))
        .expect("the folder can be written");

    println!("| Work | Time |\n|---|---|");
    let schemas = |json: serde_json::Value| {
        json["components"]["schemas"].as_object().map_or(0, |it| it.len())
    };
    let paths = (0..100).map(|at| (format!("/{at}/{{id}}"), json!({"post": {"responses": {}}})));
    let by_hand = json!({"openapi": "3.1.0", "paths": serde_json::Map::from_iter(paths)});
    let results = [
        holds("The check, with no difference", || 1000 - check(&same).len()),
        holds("The check, with every code renamed", || check(&renamed).len()),
        holds("`catalog`, as JSON", || json!(contract.catalog()).to_string().len()),
        holds("`markdown`", || contract.markdown().lines().count()),
        holds("`typescript`", || contract.typescript().lines().count()),
        holds("`rust`", || contract.rust().lines().count()),
        holds("`openapi_json`", || schemas(contract.openapi_json(by_hand.clone()))),
        holds("`openapi`, with utoipa's making of the document", || {
            contract.openapi(document!(utoipa)).components.map_or(0, |it| it.schemas.len())
        }),
        holds("`openapi_5`, likewise", || {
            contract.openapi_5(document!(utoipa5)).components.map_or(0, |it| it.schemas.len())
        }),
    ];
    if results.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
