//! The service of `docs/adopting.md`, after each of that page's steps.

use api_envelope::{Contract, Style};
use axum::{Router, http::StatusCode, routing::get};

use crate::support::{databases, get as fetch, serve};

mod before {
    include!("adopting/before.rs");
    include!("adopting/list_before.rs");
}

mod after {
    use axum::{
        Json,
        extract::{Query, State},
    };
    use sqlx::SqlitePool;

    use super::before::{App, AppList, Asked};

    include!("adopting/after.rs");
    include!("adopting/list_after.rs");
}

const PAGE: &str = include_str!("../../../docs/adopting.md");

/// It takes the modules of its first route, of its other errors and of its list.
macro_rules! service {
    ($first:ident, $others:ident, $list:ident) => {{
        let db = "CREATE TABLE apps (id INTEGER PRIMARY KEY);
            WITH RECURSIVE n (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n LIMIT 120) INSERT INTO apps SELECT id FROM n";
        let fail = |error: fn() -> $others::AppError| get(async move || Err::<(), _>(error()));
        Router::new()
            .route("/missing", get(async || Err::<(), _>($first::AppError::NotFound(7))))
            .route("/key", fail(|| $others::AppError::BadKey))
            .route("/out", fail(|| $others::AppError::SignedOut))
            .route("/busy", fail(|| $others::AppError::Busy(std::time::Duration::from_secs(5))))
            .route("/disk", fail(|| std::io::Error::other("secret").into()))
            .route("/ok", get("fine"))
            .route("/text", get((StatusCode::GONE, "Use /v2.")))
            .route("/apps", get($list::list_apps))
            .with_state(databases::sqlite_with(db).await)
    }};
}

const OWN: [&str; 12] = [
    "missing",
    "key",
    "out",
    "busy",
    "disk",
    "ok",
    "apps",
    "apps?top=0",
    "apps?top=999",
    "apps?top=2&below=4",
    "apps?top=2&below=3",
    "apps?below=1",
];
/// Plain text, no body, and a rejection of axum's.
const FOREIGN: [&str; 3] = ["text", "unknown", "apps?top=x"];

async fn answers(app: Router) -> Vec<String> {
    let (base, mut all) = (serve(app).await, Vec::new());
    for path in OWN.iter().chain(&FOREIGN) {
        let reply = fetch(format!("{base}/{path}")).await;
        let mut headers: Vec<String> = reply
            .headers
            .iter()
            .filter(|(name, _)| *name != "date")
            .map(|header| format!("{header:?}"))
            .collect();
        headers.sort();
        all.push(format!("{} {headers:?} {}", reply.status, reply.body));
    }
    all
}

#[tokio::test]
async fn no_body_status_or_header_changes_at_any_step() {
    let old = answers(service!(before, before, before)).await;
    assert!(
        old[0]
            .ends_with(r#"{"message":"App 7 was not found.","code":"not_found","type":"request"}"#)
    );
    assert!(old[9].ends_with(r#"{"apps":[{"id":3},{"id":2}],"below":2}"#));
    let layer = || after::contract().layer().keep_foreign_errors();
    assert_eq!(answers(service!(before, before, before).layer(layer())).await, old);
    assert_eq!(answers(service!(after, before, before).layer(layer())).await, old);
    assert_eq!(answers(service!(after, after, before).layer(layer())).await, old);
    assert_eq!(answers(service!(after, after, after).layer(layer())).await, old);

    // The last step is optional, and changes only what other code wrote.
    let new = answers(service!(after, after, after).layer(after::contract().layer())).await;
    assert_eq!(new[..OWN.len()], old[..OWN.len()]);
    assert!(new[OWN.len()..].iter().all(|answer| answer.ends_with(r#""type":"request"}"#)));
}

#[test]
fn the_manual_names_each_header_that_an_error_gains() {
    #[derive(Debug, thiserror::Error, api_envelope::ApiError)]
    #[error("No.")]
    #[api_error(status = 401, retry = conditional, retry_after = 1)]
    struct Everything;
    let names = |contract: Contract| -> Vec<String> {
        let response = contract.response(&Everything, &Default::default());
        response
            .headers()
            .keys()
            .map(ToString::to_string)
            .filter(|name| name != "content-type")
            .collect()
    };
    let gained = names(Contract::new(Style::Flat));
    assert_eq!(gained.len(), 6, "{gained:?}");
    assert!(gained.iter().all(|name| PAGE.contains(&format!("| `omit_header(\"{name}\")` |"))));
    let silent = gained.iter().fold(Contract::new(Style::Flat), |it, name| it.omit_header(name));
    assert_eq!(names(silent), [""; 0]);
}

#[test]
fn the_manual_shows_this_code_and_it_has_shrunk() {
    for [before, after] in [
        [include_str!("adopting/before.rs"), include_str!("adopting/after.rs")],
        [include_str!("adopting/list_before.rs"), include_str!("adopting/list_after.rs")],
    ] {
        assert!(PAGE.contains(before) && PAGE.contains(after));
        assert!(after.lines().count() < before.lines().count() && after.len() < before.len());
    }
}
