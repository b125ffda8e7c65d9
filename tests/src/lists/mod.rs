//! Lists with an API's own names, shape, sorts and tokens.

mod batches;
mod exports;
mod meta;
mod numbers;
mod orms;
mod own_types;
mod reversed;
mod search;
mod shapes;
mod sorts;
mod style;
mod table_exports;
mod tokens;

use api_envelope::{Contract, Page, PageError, PageRequest, Sort};
use serde::de::DeserializeOwned;

#[derive(
    Clone, Debug, PartialEq, serde::Serialize, utoipa::ToSchema, rmcp::schemars::JsonSchema,
)]
#[schemars(crate = "rmcp::schemars")]
struct Row {
    id: u64,
}

#[derive(Clone, Debug, PartialEq, Sort)]
#[sort(of = Row)]
enum RowSort {
    #[sort(by(id = asc))]
    OldestFirst(u64),
    #[sort(by(id = desc), rename = "-id")]
    Newest { id: u64 },
}

/// The ids from 1 to 5 that lie beyond `after`.
fn beyond(after: Option<u64>, descending: bool, limit: usize) -> Vec<Row> {
    let ids = (1..=5).map(|id| if descending { 6 - id } else { id });
    let is_due =
        |id: &u64| after.is_none_or(|after| if descending { *id < after } else { *id > after });
    ids.filter(is_due).take(limit).map(|id| Row { id }).collect()
}

fn rows<F>(page: &PageRequest<u64, F>) -> Vec<Row> {
    beyond(page.after().copied(), page.is_backward(), page.fetch_limit())
}

fn sorted<F>(page: &PageRequest<RowSort, F>) -> Vec<Row> {
    let after = page.after().map(|(RowSort::OldestFirst(id) | RowSort::Newest { id })| *id);
    beyond(after, (page.sort() == "-id") != page.is_backward(), page.fetch_limit())
}

fn read_id(token: &str) -> Option<u64> {
    token.parse().ok()
}

fn ids(page: &Page<Row>) -> Vec<u64> {
    page.items().iter().map(|row| row.id).collect()
}

/// Calls a handler as the contract's layer would. An error is `param: message`, or its cause.
fn call<K, F: DeserializeOwned, T>(
    contract: &Contract,
    handler: impl FnOnce(PageRequest<K, F>) -> Result<Page<T>, PageError>,
    target: &str,
) -> Result<Page<T>, String> {
    contract.page_request(target).map_err(PageError::from).and_then(handler).map_err(|error| {
        let PageError::Builtin(error) = error else { unreachable!() };
        match std::error::Error::source(&error) {
            Some(cause) => cause.to_string(),
            None => format!("{}: {error}", error.param().unwrap_or("-")),
        }
    })
}

/// Serves one handler at one path on axum and on actix-web. Gives both base URLs.
macro_rules! on_both {
    ($contract:expr, $method:ident $path:literal, $handler:ident) => {{
        let layer = $contract.layer();
        let app =
            axum::Router::new().route($path, axum::routing::$method($handler)).layer(layer.clone());
        let other = crate::support::serve_actix!(move || actix_web::App::new()
            .route($path, actix_web::web::$method().to($handler))
            .wrap(layer.clone()));
        [crate::support::serve(app).await, other]
    }};
}
use on_both;
