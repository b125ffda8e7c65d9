//! PyPI's `openai` package against a server in the `Typed` style.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::Instant,
};

use api_envelope::{ApiError, Contract, RequestId, Style, Success, axum::Path};
use axum::{Router, extract::State, routing::get};
use serde_json::{Value, json};

use crate::support::{process, serve};

#[derive(Debug, ApiError)]
#[api_error(standalone, rename_all = "snake_case")]
enum E {
    #[api_error(status = 404, param = "model", message = "No such model.")]
    ModelNotFound,
    #[api_error(status = 429, retry = permanent, message = "Spent.")]
    InsufficientQuota,
    #[api_error(status = 503, retry_after = 2)]
    Overloaded,
}

type Calls = Arc<Mutex<BTreeMap<String, Vec<(Instant, RequestId)>>>>;

async fn model(
    State(calls): State<Calls>,
    Path(name): Path<String>,
    id: RequestId,
) -> Result<Success<Value>, E> {
    let mut calls = calls.lock().unwrap();
    let calls = calls.entry(name.clone()).or_default();
    calls.push((Instant::now(), id));
    match name.as_str() {
        "missing" => Err(E::ModelNotFound),
        "spent" => Err(E::InsufficientQuota),
        _ if calls.len() == 1 => Err(E::Overloaded),
        _ => Ok(Success(json!({"id": name}))),
    }
}

#[tokio::test]
async fn the_openai_client_reads_our_errors_and_obeys_their_classes() {
    let calls = Calls::default();
    let app = Router::new().route("/models/{name}", get(model)).with_state(calls.clone());
    let mut python = process::tool("python/bin/python");
    python
        .arg(process::script("openai_client.py"))
        .arg(serve(app.layer(Contract::new(Style::Typed).layer())).await);
    let seen: Value = serde_json::from_str(&process::output(python).await).unwrap();

    let calls = calls.lock().unwrap();
    assert_eq!(
        seen,
        json!({
            "missing": ["NotFoundError", "not_found", "model_not_found", "model", calls["missing"][0].1],
            "spent": ["RateLimitError", "too_many_requests", "insufficient_quota", null, calls["spent"][0].1],
            "busy": "busy",
        })
    );
    assert_eq!(["missing", "spent", "busy"].map(|name| calls[name].len()), [1, 1, 2]);
    // Its own first backoff is half a second.
    assert!((calls["busy"][1].0 - calls["busy"][0].0).as_secs() >= 2);
}
