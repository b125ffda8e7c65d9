//! One service, written for axum and for actix-web, and what each must answer.

mod foreign_errors;
mod limits;
mod on_actix;
mod on_axum;
mod on_tower;
mod openai;
mod successes;
mod table;

use std::time::Duration;

use api_envelope::{ApiError, ContractLayer, PageRequest, paginated};
use serde::{Deserialize, Serialize};
use validator::Validate;

use crate::pages::{Item, countdown};

#[derive(Debug, thiserror::Error, ApiError)]
#[error("No such app.")]
#[api_error(status = 404)]
struct AppNotFound;

#[derive(Debug, Deserialize, Serialize, Validate)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Order {
    #[validate(nested)]
    #[serde(alias = "orderLines")]
    lines: Vec<Line>,
    #[validate(required, email, length(max = 5))]
    contact_email: Option<String>,
    speed: Option<Speed>,
    colour: Option<Colour>,
    extra: Option<serde_json::Value>,
}

#[derive(Debug, Deserialize, Serialize, Validate)]
#[serde(deny_unknown_fields)]
struct Line {
    #[serde(rename = "qty")]
    #[validate(range(min = 1, message = "Order at least one."))]
    quantity: u8,
}

#[derive(Debug, Deserialize, Serialize)]
enum Speed {
    Fast,
}

/// Its error is the request's own text.
#[derive(Debug, Deserialize, Serialize)]
#[serde(try_from = "String")]
struct Colour;

impl TryFrom<String> for Colour {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Err(text)
    }
}

#[paginated(max_limit = 2)]
async fn items(page: PageRequest<u64>) -> Result<Vec<Item>, AppNotFound> {
    Ok(countdown(3, &page))
}

async fn never() -> &'static str {
    tokio::time::sleep(Duration::MAX).await;
    ""
}

/// Sends one event at once and no other, ever.
fn events() -> impl futures_util::Stream<Item = std::io::Result<bytes::Bytes>> {
    use futures_util::{StreamExt, stream};
    stream::iter([Ok("data: 1\n\n".into())]).chain(stream::pending())
}

/// The base URLs of the service on axum and on actix-web. `inner` wraps the routes under `/inner`.
async fn both(outer: ContractLayer, inner: ContractLayer) -> [String; 2] {
    [on_axum::start(outer.clone(), inner.clone()).await, on_actix::start(outer, inner)]
}
