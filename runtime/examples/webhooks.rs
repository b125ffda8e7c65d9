//! Delivers a webhook. Each failure is recorded as an envelope, and its retry class decides whether to
//! deliver again: `cargo run --example webhooks --features client`.

use std::{
    error::Error,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use api_envelope::{ApiError, Contract, RequestId, Retry, client::RemoteError};
use axum::http::StatusCode;
use serde_json::Value;

const MAX_ATTEMPTS: u32 = 4;

#[derive(Debug, thiserror::Error, ApiError)]
enum DeliveryError {
    #[error(transparent)]
    #[api_error(status = 502, message = "The endpoint could not be reached.")]
    Unreachable(#[from] reqwest::Error),

    #[error("the endpoint answered {status}")]
    #[api_error(status = 502, message = "The endpoint failed.")]
    EndpointFailed {
        #[api_error(detail)]
        status: u16,
        #[api_error(retry_after)]
        wait: Option<Duration>,
    },

    #[error("The endpoint refused the event.")]
    #[api_error(status = 422)]
    EndpointRefused {
        #[api_error(detail)]
        status: u16,
    },
}

async fn attempt(client: &reqwest::Client, url: &str, event: &str) -> Result<(), DeliveryError> {
    let response =
        client.post(url).body(event.to_owned()).timeout(Duration::from_secs(10)).send().await?;
    // The body is a stranger's text, so only the status and the headers count.
    RemoteError::check(response.status(), response.headers(), b"").map_err(|answer| {
        let status = answer.status().as_u16();
        match answer.retry() {
            Retry::Transient => {
                DeliveryError::EndpointFailed { status, wait: answer.retry_after() }
            }
            _ => DeliveryError::EndpointRefused { status },
        }
    })
}

/// Returns the record of each failed attempt.
async fn deliver(url: &str, event: &str) -> Result<Vec<Value>, Box<dyn Error>> {
    let (contract, client) = (
        Contract::default().errors::<DeliveryError>(),
        reqwest::Client::builder().no_proxy().build()?,
    );
    let mut records: Vec<Value> = Vec::new();
    for round in 1..=MAX_ATTEMPTS {
        let Err(error) = attempt(&client, url, event).await else { break };
        records.push(serde_json::to_value(contract.envelope(&error, &RequestId::new()))?);
        if error.retry() != Retry::Transient || round == MAX_ATTEMPTS {
            break;
        }
        tokio::time::sleep(error.retry_after().unwrap_or(Duration::from_millis(10 << round))).await;
    }
    Ok(records)
}

/// An endpoint on loopback that answers with these statuses in turn, and then with the last.
async fn endpoint(statuses: &'static [StatusCode]) -> Result<String, Box<dyn Error>> {
    let calls = Arc::new(AtomicUsize::new(0));
    let answer = move || async move {
        statuses[calls.fetch_add(1, Ordering::Relaxed).min(statuses.len() - 1)]
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    tokio::spawn(axum::serve(listener, axum::Router::new().fallback(answer)).into_future());
    Ok(url)
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let url = endpoint(&[StatusCode::SERVICE_UNAVAILABLE, StatusCode::GONE]).await?;
    deliver(&url, "app.deployed").await?.iter().for_each(|record| println!("{record}"));
    Ok(())
}

#[tokio::test]
async fn only_a_transient_failure_is_delivered_again() {
    let codes = async |statuses| {
        let records = deliver(&endpoint(statuses).await.unwrap(), "event").await.unwrap();
        records
            .iter()
            .map(|record| record["error"]["code"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(codes(&[StatusCode::BAD_GATEWAY, StatusCode::OK]).await, ["ENDPOINT_FAILED"]);
    assert_eq!(codes(&[StatusCode::GONE, StatusCode::OK]).await, ["ENDPOINT_REFUSED"]);
    assert_eq!(codes(&[StatusCode::TOO_MANY_REQUESTS]).await, ["ENDPOINT_FAILED"; 4]);
}
