//! Sends with retries, and walks lists.

use std::{collections::HashSet, time::Duration};

use backon::{BackoffBuilder, ExponentialBuilder};
use futures_core::Stream;
use futures_util::{TryStreamExt, stream};
use http::HeaderValue;
use reqwest::{Client, Request, RequestBuilder};
use serde_core::de::DeserializeOwned;
use serde_json::value::RawValue;
use tokio::time::{Instant, sleep, timeout};

use super::{CallError, read};
use crate::{RequestId, Retry, input::idempotency_key, json};

/// Sends reqwest requests, and sends them again after a transient error or a lost connection.
///
/// It backs off with jitter, never comes back before `retry-after`, and stops at its budget. A POST,
/// PUT, PATCH or DELETE gets one `Idempotency-Key` for all attempts, unless it has one. **A server that
/// ignores that header may run such a write twice.**
///
/// ```no_run
/// use api_envelope::client::RetryPolicy;
/// use futures_util::TryStreamExt;
///
/// # async fn call() -> Result<(), api_envelope::client::CallError> {
/// let (http, retries) = (reqwest::Client::new(), RetryPolicy::new());
/// let id: u64 = retries.send(http.post("http://localhost/apps").body("blog")).await?;
/// let all: Vec<serde_json::Value> = retries.items(http.get("http://localhost/apps")).try_collect().await?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct RetryPolicy {
    attempts: usize,
    budget: Duration,
    first_delay: Duration,
    max_delay: Duration,
}

impl RetryPolicy {
    /// Up to 5 attempts within 60 seconds, with delays from 250 ms to 8 seconds.
    pub fn new() -> Self {
        Self {
            attempts: 5,
            budget: Duration::from_secs(60),
            first_delay: Duration::from_millis(250),
            max_delay: Duration::from_secs(8),
        }
    }

    /// The most attempts for one request, the first included.
    #[must_use]
    pub fn max_attempts(mut self, attempts: usize) -> Self {
        self.attempts = attempts;
        self
    }

    /// The most time for one request, with all attempts and waits. If a wait would pass it, the last
    /// error is returned at once.
    #[must_use]
    pub fn budget(mut self, budget: Duration) -> Self {
        self.budget = budget;
        self
    }

    /// The first delay, which doubles up to `max`. Jitter adds up to as much again.
    #[must_use]
    pub fn backoff(mut self, first: Duration, max: Duration) -> Self {
        (self.first_delay, self.max_delay) = (first, max);
        self
    }

    /// Sends a request, and [reads](read) its response. One whose body is a stream is sent once.
    pub async fn send<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, CallError> {
        let (client, request) = request.build_split();
        self.execute(&client, request?).await
    }

    async fn execute<T: DeserializeOwned>(
        &self,
        client: &Client,
        mut request: Request,
    ) -> Result<T, CallError> {
        if idempotency_key::applies_to(request.method()) {
            let fresh = || -> HeaderValue { RequestId::new().header_value().clone() };
            request.headers_mut().entry(idempotency_key::HEADER).or_insert_with(fresh);
        }
        let start = Instant::now();
        let left = || self.budget.saturating_sub(start.elapsed());
        let backoff = ExponentialBuilder::new()
            .with_min_delay(self.first_delay)
            .with_max_delay(self.max_delay);
        let mut delays =
            backoff.with_jitter().with_max_times(self.attempts.saturating_sub(1)).build();
        loop {
            let next = request.try_clone();
            let attempt = async { read(client.execute(request).await?).await };
            let error = match timeout(left(), attempt).await.unwrap_or(Err(CallError::OutOfTime)) {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            // The delay comes on top, so that clients who were told one wait do not return together.
            let wait = least_wait(&error)
                .zip(delays.next())
                .map(|(least, delay)| least.saturating_add(delay));
            let (Some(next), Some(wait)) = (next, wait.filter(|wait| *wait < left())) else {
                return Err(error);
            };
            sleep(wait).await;
            request = next;
        }
    }

    /// Walks a list by `next_cursor`, and gives its items. Each page is sent as by
    /// [`send`](Self::send), when the items before it are used up. The stream ends after an error; a
    /// server that gives one cursor twice is an error.
    pub fn items<T>(
        &self,
        request: RequestBuilder,
    ) -> impl Stream<Item = Result<T, CallError>> + Send + Unpin + use<T>
    where
        T: DeserializeOwned + Send,
    {
        let (client, request) = request.build_split();
        let walk = Walk {
            retries: self.clone(),
            client,
            next: Some(request.map_err(CallError::from)),
            seen: HashSet::new(),
        };
        let pages = stream::try_unfold(walk, Walk::page)
            .map_ok(|items: Vec<T>| stream::iter(items.into_iter().map(Ok)));
        Box::pin(pages.try_flatten())
    }
}

impl Default for RetryPolicy {
    fn default() -> Self {
        Self::new()
    }
}

/// `None` if another attempt cannot help.
fn least_wait(error: &CallError) -> Option<Duration> {
    match error {
        CallError::Remote(error) if error.retry() == Retry::Transient => {
            Some(error.retry_after().unwrap_or_default())
        }
        CallError::Transport(error) if !error.is_builder() && !error.is_redirect() => {
            Some(Duration::ZERO)
        }
        _ => None,
    }
}

struct Walk {
    retries: RetryPolicy,
    client: Client,
    next: Option<Result<Request, CallError>>,
    /// A hash of each cursor that was sent.
    seen: HashSet<u64>,
}

impl Walk {
    async fn page<T: DeserializeOwned>(mut self) -> Result<Option<(Vec<T>, Self)>, CallError> {
        let Some(request) = self.next.take().transpose()? else { return Ok(None) };
        let mut next = request
            .try_clone()
            .ok_or_else(|| CallError::Unusable("a walk cannot repeat a streamed body".into()))?;
        let (given, kept): (Vec<_>, Vec<_>) =
            request.url().query_pairs().into_owned().partition(|(name, _)| name == "cursor");
        let hash = |cursor: &str| twox_hash::XxHash3_64::oneshot(cursor.as_bytes());
        self.seen.extend(given.iter().map(|(_, cursor)| hash(cursor)));

        let page: Box<RawValue> = self.retries.execute(&self.client, request).await?;
        let members = json::members(page.get().as_bytes()).unwrap_or_default();
        let get = |wanted: &str| {
            members.iter().find(|(name, _)| name == wanted).map_or("null", |(_, value)| value.get())
        };
        let unfit = |name: &str, error: serde_json::Error| {
            CallError::Unusable(format!("`{name}`: {error}").into())
        };
        if get("items") == "null" {
            return Err(CallError::Unusable("it has no `items`, so it is no page".into()));
        }
        let items: Vec<T> =
            serde_json::from_str(get("items")).map_err(|error| unfit("items", error))?;
        let cursor: Option<String> = serde_json::from_str(get("next_cursor"))
            .map_err(|error| unfit("next_cursor", error))?;

        if let Some(cursor) = cursor.filter(|cursor| !cursor.is_empty()) {
            if self.seen.contains(&hash(&cursor)) {
                return Err(CallError::Unusable(
                    "the server gave a cursor that it was given before".into(),
                ));
            }
            next.url_mut()
                .query_pairs_mut()
                .clear()
                .extend_pairs(kept)
                .append_pair("cursor", &cursor);
            self.next = Some(Ok(next));
        }
        Ok(Some((items, self)))
    }
}
