use api_envelope::{ApiError, Cause, Contract, Page, PageError, PageRequest, Reporter, paginated};
use axum::{body::Body, extract::State, response::IntoResponse};
use futures_util::stream;
use serde_json::json;
use sqlx::SqlitePool;

#[derive(Debug, thiserror::Error, ApiError)]
#[error(transparent)]
#[api_error(internal, from(sqlx::Error))]
pub struct Internal(Cause);

#[derive(serde::Serialize, sqlx::FromRow)]
struct Note { id: i64, title: String }

#[paginated(sort(id = asc), max_limit = 500)]
async fn load_notes(db: &SqlitePool, page: PageRequest<i64>) -> Result<Vec<Note>, Internal> {
    Ok(page.fetch_query(db, sqlx::query_as("SELECT id, title FROM notes")).await?)
}

async fn page_at(db: &SqlitePool, cursor: Option<&str>) -> Result<Page<Note>, PageError<Internal>> {
    // These cursors never leave the server, so they need no seal, whatever the layer's contract does.
    let request = PageRequest::builder("export").contract(&Contract::default()).limit(Some(500));
    load_notes(db, request.cursor(cursor).build()?).await
}

pub async fn export(State(db): State<SqlitePool>, reporter: Reporter) -> impl IntoResponse {
    // The state is the cursor of the next page, until the export has ended.
    let chunks = stream::unfold(Some((db, reporter, None::<String>)), async |state| {
        let (db, reporter, cursor) = state?;
        let page = match page_at(&db, cursor.as_deref()).await {
            Ok(page) => page,
            Err(error) => return Some((Ok(format!("{}\n", json!({ "failure": reporter.envelope(&error) }))), None)),
        };
        let mut lines: String = page.items().iter().map(|note| format!("{}\n", json!({ "item": note }))).collect();
        let next = page.next_cursor().map(|cursor| (db, reporter, Some(cursor.to_owned())));
        if next.is_none() {
            lines += "{\"done\":true}\n";
        }
        Some((Ok::<_, std::convert::Infallible>(lines), next))
    });
    ([("content-type", "application/x-ndjson")], Body::from_stream(chunks))
}
