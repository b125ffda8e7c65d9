//! The routes, on SQLite.

use std::time::Duration;

use api_envelope::{
    Batch, Idempotency, PageRequest, RateLimit, Sort, Success,
    axum::{Json, Path},
    caller, paginated,
};
use axum::{
    Router,
    extract::State,
    routing::{get, post},
};
use chrono::{DateTime, TimeDelta, Utc};
use serde::{Deserialize, Serialize};
use sqlx::{SqlitePool, sqlite::SqlitePoolOptions};
use utoipa::{IntoParams, OpenApi, ToSchema};

use crate::errors::{AppError, contract};

#[derive(Serialize, sqlx::FromRow, ToSchema)]
pub struct App {
    id: i64,
    name: String,
    owner: String,
    created_at: DateTime<Utc>,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = App)]
pub enum AppSort {
    #[sort(by(created_at = desc, id = desc))]
    Newest(DateTime<Utc>, i64),
    #[sort(by(name = asc, id = asc))]
    Name(String, i64),
}

#[derive(Deserialize, IntoParams)]
pub struct AppFilter {
    /// Only this owner's apps.
    owner: Option<String>,
}

#[derive(OpenApi)]
#[openapi(info(title = "Tour"), paths(list_apps, get_app, deploy, report))]
struct Api;

pub fn router(db: SqlitePool) -> Router {
    let reports =
        RateLimit::in_memory(caller::peer_address).tier(2, Duration::from_secs(10)).headers();
    let keys = Idempotency::in_memory(caller::peer_address).max_keys_per_caller(10_000);
    let spec = keys.openapi(contract().openapi(Api::openapi()), "/apps/{id}/deploy");
    let spec = Json(reports.openapi(spec, "/report"));
    Router::new()
        .route("/openapi.json", get(spec))
        .route("/apps", get(list_apps))
        .route("/apps/{id}", get(get_app))
        .route("/apps/{id}/deploy", post(deploy).layer(keys))
        .route("/report", get(report).layer(reports))
        .route("/broken", get(broken))
        .route("/panic", get(panics))
        .with_state(db)
}

#[paginated(sort_by = AppSort)]
#[utoipa::path(get, path = "/apps", params(AppFilter), responses(AppError))]
async fn list_apps(
    State(db): State<SqlitePool>,
    page: PageRequest<AppSort, AppFilter>,
) -> Result<Batch<App>, AppError> {
    let owner = &page.filter().owner;
    let apps = page.fetch(&db, |sql| {
        sql.push("SELECT id, name, owner, created_at FROM apps");
        if let Some(owner) = owner {
            sql.push(" WHERE owner = ").push_bind(owner);
        }
    });
    let total =
        sqlx::query_scalar::<_, i64>("SELECT count(*) FROM apps WHERE $1 IS NULL OR owner = $1")
            .bind(owner);
    Ok(Batch::new(apps.await?).total(total.fetch_one(&db).await?))
}

#[utoipa::path(get, path = "/apps/{id}", params(("id" = i64, Path)), responses(Success<App>, AppError))]
async fn get_app(
    State(db): State<SqlitePool>,
    Path(id): Path<i64>,
) -> Result<Success<App>, AppError> {
    let app =
        sqlx::query_as("SELECT * FROM apps WHERE id = $1").bind(id).fetch_optional(&db).await?;
    app.map(Success).ok_or(AppError::AppNotFound { id })
}

/// The first three apps each show one retry class.
#[utoipa::path(
    post,
    path = "/apps/{id}/deploy",
    params(("id" = i64, Path)),
    responses(Success<App>, AppError),
)]
async fn deploy(db: State<SqlitePool>, id: Path<i64>) -> Result<Success<App>, AppError> {
    let app = get_app(db, id).await?;
    match app.0.id {
        1 => Err(AppError::AlreadyRunning),
        2 => Err(AppError::Budget),
        3 => Err(AppError::BuildersBusy),
        _ => Ok(app),
    }
}

/// Counts the apps.
#[utoipa::path(get, path = "/report", responses(Success<i64>, AppError))]
async fn report(State(db): State<SqlitePool>) -> Result<Success<i64>, AppError> {
    Ok(Success(sqlx::query_scalar("SELECT count(*) FROM apps").fetch_one(&db).await?))
}

/// Fails in the database, to show what a client sees of that. It is no part of the spec.
async fn broken(State(db): State<SqlitePool>) -> Result<Success<i64>, AppError> {
    Ok(Success(sqlx::query_scalar("SELECT count(*) FROM payroll").fetch_one(&db).await?))
}

/// The layer answers for it. It is no part of the spec either.
async fn panics() -> Success<i64> {
    panic!("this handler has a bug")
}

/// Seven apps. Several were made in the same minute, so the walk crosses ties.
pub async fn database() -> Result<SqlitePool, sqlx::Error> {
    // The database lives as long as its one connection.
    let options = SqlitePoolOptions::new().max_connections(1).idle_timeout(None).max_lifetime(None);
    let db = options.connect("sqlite::memory:").await?;
    let schema =
        "CREATE TABLE apps (id INTEGER PRIMARY KEY, name TEXT, owner TEXT, created_at TEXT);
                  CREATE INDEX newest ON apps (created_at, id);
                  CREATE INDEX by_name ON apps (name, id)";
    sqlx::raw_sql(schema).execute(&db).await?;
    for (index, name) in (0..).zip(["api", "blog", "chat", "docs", "etl", "forum", "git"]) {
        sqlx::query("INSERT INTO apps (name, owner, created_at) VALUES ($1, $2, $3)")
            .bind(name)
            .bind(if index % 2 == 0 { "platform" } else { "growth" })
            .bind(
                DateTime::<Utc>::UNIX_EPOCH
                    + TimeDelta::days(20_454)
                    + TimeDelta::minutes(index / 3),
            )
            .execute(&db)
            .await?;
    }
    Ok(db)
}
