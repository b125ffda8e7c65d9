//! Third-party tools that read a document, and call the server that it describes.

use std::process::{Command, Stdio};

use api_envelope::{
    ApiError, Contract, Errors, Idempotency, PageRequest, Style, Success,
    axum::{Json, Path},
    paginated,
};
use axum::{Router, routing};
use http::StatusCode;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::{OpenApi, ToSchema};

use super::openapi::validate;
use crate::support::{STYLES, get, process, serve};

fn tour() -> (process::Running, String) {
    process::start(
        Command::new(process::built("tour")).args(["--serve", "0"]).stderr(Stdio::null()),
    )
}

/// Runs schemathesis, and gives its report. Each response must be in the document.
pub(super) async fn fuzz(base: &str, examples: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance";
    let mut run = process::tool("python/bin/schemathesis");
    run.arg("--config-file")
        .arg(process::script("schemathesis.toml"))
        .current_dir(&folder)
        .env("NO_PROXY", "127.0.0.1");
    run.args(["run", &format!("{base}/openapi.json"), "--seed", "1", "--max-examples", examples]);
    run.args(["--checks", checks, "--no-color", "--phases", "examples,coverage,fuzzing"]);
    process::output(run).await
}

#[tokio::test]
async fn the_tour_keeps_to_its_own_spec() {
    let (_tour, base) = tour();
    validate([get(format!("{base}/openapi.json")).await.json()]).await;
    let report = fuzz(&base, "40").await;
    assert!(report.contains("Tested: 4"), "{report}");
}

/// A folder with the tour's document, as it was before one code was added.
async fn older_document(base: &str) -> tempfile::TempDir {
    let (folder, now) =
        (tempfile::tempdir().unwrap(), get(format!("{base}/openapi.json")).await.body);
    assert!(now.contains("ALREADY_RUNNING"));
    std::fs::write(folder.path().join("tour.json"), now.replace("ALREADY_RUNNING", "OLDER"))
        .unwrap();
    folder
}

async fn reads_a_detail_a_list_and_a_later_code(client: Command) {
    let seen: Value = process::output(client).await.parse().unwrap();
    assert_eq!(seen, json!([100, [7, 6, 5, 4, 3, 2, 1], "ALREADY_RUNNING"]));
}

#[tokio::test]
async fn a_generated_python_client_calls_the_tour() {
    let (_tour, base) = tour();
    let folder = older_document(&base).await;
    let mut generate = process::tool("python/bin/openapi-python-client");
    generate.args(
        "generate --path tour.json --meta none --output-path tour --fail-on-warning".split(' '),
    );
    generate
        .current_dir(&folder)
        .env("PATH", process::provided("TEST_TOOLS") + "/python/bin:/usr/bin:/bin");
    process::output(generate).await;
    let models: Vec<_> = std::fs::read_dir(folder.path().join("tour/models"))
        .unwrap()
        .map(|file| file.unwrap().file_name())
        .collect();
    assert!(models.len() <= 12, "{models:?}");
    let mut client = process::tool("python/bin/python");
    client.arg(process::script("generated_client.py")).arg(&base).env("PYTHONPATH", folder.path());
    reads_a_detail_a_list_and_a_later_code(client).await;
}

#[tokio::test]
async fn generated_typescript_types_call_the_tour() {
    let (_tour, base) = tour();
    let folder = older_document(&base).await;
    std::fs::copy(process::script("generated_client.mts"), folder.path().join("client.mts"))
        .unwrap();
    for (tool, arguments) in [
        ("generator/node_modules/.bin/openapi-typescript", "tour.json --output tour.d.ts"),
        ("node_modules/.bin/tsc", "--strict --module nodenext --target es2022 client.mts"),
    ] {
        let mut step = process::tool(tool);
        step.args(arguments.split(' ')).current_dir(&folder);
        process::output(step).await;
    }
    let mut client = Command::new("node");
    client.arg(folder.path().join("client.mjs")).arg(&base);
    reads_a_detail_a_list_and_a_later_code(client).await;
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
struct Seat {
    id: u8,
    note: Option<String>,
}

#[derive(Debug, ApiError)]
#[api_error(standalone, meta(kind = "seat", number = 1))]
enum Refusal {
    #[api_error(status = 404, message = "No seat.", hint = "List them.")]
    NoSeat(#[api_error(detail = "id")] u8, #[api_error(detail = "near")] Option<Vec<u8>>),
    #[api_error(status = 409, semantic, retry_after = 1, message = "Taken.")]
    Taken(#[api_error(details)] Seat),
    #[api_error(status = 422, message = "Odd.")]
    Odd(#[api_error(param)] &'static str),
    #[api_error(status = 404, message = "Gone.")]
    NotFound,
}

#[paginated]
#[utoipa::path(get, path = "/seats", responses(Refusal))]
async fn seats(page: PageRequest<u8>) -> Vec<Seat> {
    (0..page.after().copied().unwrap_or(60))
        .rev()
        .take(page.fetch_limit())
        .map(|id| Seat { id, note: None })
        .collect()
}

#[utoipa::path(get, path = "/seats/{id}", params(("id" = u8, Path, maximum = 255)), responses(Success<Seat>, Refusal))]
async fn seat(Path(id): Path<u8>) -> Result<Success<Seat>, Errors<Refusal>> {
    let seat = || Seat { id, note: (id > 9).then(String::new) };
    Errors::check(match id % 6 {
        0 => vec![Refusal::NoSeat(id, (id > 9).then(|| vec![1]))],
        1 => vec![Refusal::Taken(seat())],
        2 => vec![Refusal::Odd("a[0]"), Refusal::Odd("b")],
        3 => vec![Refusal::NotFound],
        _ => vec![],
    })?;
    Ok(Success(seat()))
}

#[utoipa::path(post, path = "/seats", request_body = Seat, responses((status = 201, description = "Made.", body = Success<Seat>), Refusal))]
async fn book(Json(seat): Json<Seat>) -> (StatusCode, Success<Seat>) {
    (StatusCode::CREATED, Success(seat))
}

async fn keeps_to_its_document(style: Style) {
    #[derive(OpenApi)]
    #[openapi(paths(seats, seat, book))]
    struct Api;

    let (contract, keys) =
        (Contract::new(style).errors::<Refusal>(), Idempotency::in_memory(|_| Some("c".into())));
    let document = Json(keys.openapi(contract.openapi(Api::openapi()), "/"));
    let app = Router::new()
        .route("/openapi.json", routing::get(document))
        .route("/seats", routing::get(seats).post(book))
        .route("/seats/{id}", routing::get(seat));
    let report = fuzz(&serve(app.layer(keys).layer(contract.layer())).await, "25").await;
    assert!(report.contains("Tested: 3"), "{style:?}\n{report}");
}

#[tokio::test]
async fn no_response_is_outside_the_document_in_any_style() {
    let styles = STYLES.into_iter().chain([crate::templates::HOUSE, crate::templates::EVERYTHING]);
    futures_util::future::join_all(styles.map(keeps_to_its_document)).await;
}
