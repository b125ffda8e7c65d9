//! Errors in the shape of a template.

mod adopting;
mod contract;
mod exports;
mod keys;
mod language;
mod shapes;

use std::sync::Arc;

use api_envelope::{ApiError, ContractLayer, Errors, Style};

use crate::support::{serve, serve_actix};

pub const HOUSE: Style = api_envelope::style!("house", {
    "message": message,
    "code": code,
    "type": meta.kind or "invalid_request",
    "link": "https://docs.example.com/errors#{code}",
    "field"?: param,
    ..details,
});

/// It has every kind of value that a template can have.
pub const EVERYTHING: Style = api_envelope::style!("everything", base = OkFlag, content_type = "application/vnd.x+json", {
    "ok": false,
    "a b|c": [-1, 2.5, null, "x"],
    "none": [],
    "id": "E-{status}-{meta.number}",
    "about"?: { "hint": hint, "wait"?: retry_after, "v": 1 },
    "errors": [{ "code": code, "at": [param], "n": details.id or meta.number, "more": details }],
    "class": retry,
    "name": [status_name, status_phrase, request_id],
});

#[derive(Clone, Debug, thiserror::Error, ApiError)]
#[api_error(rename_all = "snake_case", meta(kind = "invalid_request"))]
enum AppError {
    #[error("The key is not valid.")]
    #[api_error(status = 403, meta(kind = "auth", number = 1042), log = warn)]
    InvalidApiKey,
    #[error("App {id} was not found.")]
    #[api_error(status = 404, param = "id", meta(number = 7))]
    AppNotFound {
        #[api_error(detail)]
        id: u64,
    },
    #[error("Slow down.")]
    #[api_error(status = 429, retry_after = 3, hint = "Wait.", meta(number = 8))]
    TooFast,
    #[error("Refused upstream.")]
    Upstream(#[api_error(status)] http::StatusCode, #[api_error(code)] String),
}

fn two() -> Errors<AppError> {
    Errors::check([AppError::AppNotFound { id: 1 }, AppError::TooFast]).unwrap_err()
}

/// Both frameworks under this layer. A handler answers each request to `/` with this error.
async fn both(layer: ContractLayer, error: impl ApiError + Send + Sync + 'static) -> [String; 2] {
    let error = Arc::new(error);
    let handler = move || {
        std::future::ready(Err::<String, Box<dyn ApiError + Send + Sync>>(Box::new(error.clone())))
    };
    let on_axum =
        axum::Router::new().route("/", axum::routing::any(handler.clone())).layer(layer.clone());
    let on_actix = serve_actix!(move || actix_web::App::new()
        .route("/", actix_web::web::to(handler.clone()))
        .wrap(layer.clone()));
    [serve(on_axum).await, on_actix]
}
