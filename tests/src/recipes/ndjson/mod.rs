mod code {
    include!("code.rs");
}

use api_envelope::{Contract, CursorKeys};
use axum::{Router, body::Body, routing::get};
use http_body_util::BodyExt;
use serde_json::{Value, json};
use tower::ServiceExt;

use crate::support::{databases, get as fetch, serve};

async fn app(rows: u32) -> (Router, sqlx::SqlitePool) {
    let db = databases::sqlite_with(&format!(
        "CREATE TABLE notes (id INTEGER PRIMARY KEY, title);
         WITH RECURSIVE n (id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n LIMIT {rows})
         INSERT INTO notes SELECT id, 'two' || char(10) || 'lines' FROM n"
    ))
    .await;
    let contract = Contract::default().cursor_keys(CursorKeys::new("k".repeat(32)).unwrap());
    let app = Router::new().route("/export", get(code::export)).with_state(db.clone());
    (app.layer(contract.layer()), db)
}

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[tokio::test]
async fn an_export_has_every_row_and_then_says_that_it_is_done() {
    for rows in [0, 500, 1201] {
        let reply = fetch(serve(app(rows).await.0).await + "/export").await;
        let item = |id| json!({ "item": { "id": id, "title": "two\nlines" } });
        let expected: Vec<Value> = (1..=rows).map(item).chain([json!({ "done": true })]).collect();
        assert_eq!(lines(&reply.body), expected);
    }
}

#[tokio::test]
async fn an_error_in_the_middle_is_the_last_line_and_is_logged() {
    let (app, db) = app(1201).await;
    sqlx::raw_sql("UPDATE notes SET title = 7 WHERE id = 700").execute(&db).await.unwrap();
    let reply = fetch(serve(app).await + "/export").await;
    let error = json!({ "code": "INTERNAL", "message": "An internal error occurred.", "request_id": reply.request_id() });
    assert_eq!(lines(&reply.body)[500..], [json!({ "failure": { "error": error } })]);
    assert!(reply.logs()[0].contains("mismatched types"));
}

#[tokio::test]
async fn a_page_is_read_only_when_the_one_before_was_taken() {
    let (app, db) = app(1201).await;
    let request = http::Request::get("/export").body(Body::empty()).unwrap();
    let mut body = app.oneshot(request).await.unwrap().into_body();
    let first = body.frame().await.unwrap().unwrap().into_data().unwrap();
    assert_eq!(lines(str::from_utf8(&first).unwrap()).len(), 500);
    sqlx::raw_sql("DELETE FROM notes").execute(&db).await.unwrap();
    assert_eq!(body.collect().await.unwrap().to_bytes(), "{\"done\":true}\n");
}
