use axum::extract::{Query, State};
use sqlx::SqlitePool;

#[derive(serde::Deserialize)]
pub struct Asked { pub top: Option<u16>, pub below: Option<i64> }

#[derive(serde::Serialize, sqlx::FromRow)]
pub struct App { pub id: i64 }

#[derive(serde::Serialize)]
pub struct AppList { pub apps: Vec<App>, pub below: Option<i64> }

pub async fn list_apps(State(db): State<SqlitePool>, Query(asked): Query<Asked>) -> Result<Json<AppList>, AppError> {
    let top = asked.top.unwrap_or(20).clamp(1, 100);
    let query = sqlx::query_as("SELECT id FROM apps WHERE $1 IS NULL OR id < $1 ORDER BY id DESC LIMIT $2");
    let mut apps: Vec<App> = query.bind(asked.below).bind(top + 1).fetch_all(&db).await.map_err(std::io::Error::other)?;
    let has_more = apps.len() > usize::from(top);
    apps.truncate(top.into());
    let below = apps.last().filter(|_| has_more).map(|app| app.id);
    Ok(Json(AppList { apps, below }))
}
