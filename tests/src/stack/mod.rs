//! The layer among other middleware.

mod browser;
mod caches;
mod logs;
mod orders;
mod statuses;
mod uploads;

use std::time::Duration;

use api_envelope::{ApiError, Contract, PageRequest, Style, paginated};

use crate::pages::{Item, countdown};

#[derive(Debug, thiserror::Error, ApiError)]
enum Failure {
    #[error("No such app.")]
    #[api_error(status = 404)]
    AppNotFound,
    #[error("The app is locked.")]
    #[api_error(status = 423)]
    Locked(#[api_error(header = "x-locked-by")] &'static str),
    #[error("{0}")]
    #[api_error(internal)]
    Other(anyhow::Error),
}

#[derive(serde::Deserialize)]
#[allow(dead_code)]
struct Line {
    qty: u8,
}

const SOON: Duration = Duration::from_millis(30);

fn contract() -> Contract {
    Contract::new(Style::Nested).errors::<Failure>()
}

#[paginated(max_limit = 2)]
async fn items(page: PageRequest<u64>) -> Result<Vec<Item>, Failure> {
    Ok(countdown(3, &page))
}

async fn missing() -> Result<String, Failure> {
    Err(Failure::AppNotFound)
}

async fn panics() -> String {
    panic!("a bug")
}

async fn never() -> String {
    std::future::pending().await
}

fn axum_routes() -> axum::Router {
    use axum::routing::{get, post};
    axum::Router::new()
        .route("/apps/{id}", get(missing))
        .route("/items", get(items))
        .route("/panic", get(panics))
        .route("/never", get(never))
        .route("/stock", post(async |_: axum::Json<Line>| ""))
}

fn actix_routes(config: &mut actix_web::web::ServiceConfig) {
    use actix_web::web::{Json, resource};
    config
        .service(resource("/apps/{id}").get(missing))
        .service(resource("/items").get(items))
        .service(resource("/panic").get(panics))
        .service(resource("/never").get(never))
        .service(resource("/stock").post(async |_: Json<Line>| ""));
}
