//! Sends with retries, and walks lists.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use futures_core::Stream;
use futures_util::{TryStreamExt, stream};
use http::HeaderValue;
use reqwest::{Client, Request, RequestBuilder};
use serde::de::DeserializeOwned;
use tokio::time::{Instant, sleep, timeout};

use super::{
    CallError,
    call::{Received, receive},
    redirect,
    walk::Walk,
};
use crate::{
    error::{RequestId, Retry},
    input::idempotency_key,
    page::PageStyle,
};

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
    pub(super) pages: Option<PageStyle>,
}

impl RetryPolicy {
    /// Up to 5 attempts within 60 seconds, with delays from 250 ms to 8 seconds.
    pub fn new() -> Self {
        Self {
            attempts: 5,
            budget: Duration::from_secs(60),
            first_delay: Duration::from_millis(250),
            max_delay: Duration::from_secs(8),
            pages: None,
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

    /// Reads the pages of an API that has this shape and these names.
    ///
    /// ```
    /// let pages = api_envelope::page_style!({ "users": items, "nextPageToken"?: next }).cursor_param("pageToken");
    /// let retries = api_envelope::client::RetryPolicy::new().pages(pages);
    /// ```
    #[must_use]
    pub fn pages(mut self, style: PageStyle) -> Self {
        self.pages = Some(style);
        self
    }

    /// Sends a request, and [reads](super::read) its response. One whose body is a stream is sent once.
    ///
    /// A POST that reqwest turns into a GET, after a 301, 302 or 303, is [unusable](CallError::Unusable).
    pub async fn send<T: DeserializeOwned>(&self, request: RequestBuilder) -> Result<T, CallError> {
        let (client, request) = request.build_split();
        self.execute(&client, request?).await?.value()
    }

    pub(super) async fn execute(
        &self,
        client: &Client,
        mut request: Request,
    ) -> Result<Received, CallError> {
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
            let attempt = async { receive(redirect::execute(client, request).await?).await };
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

    /// Walks a list by `next_cursor`, the `link` header or its [style](Self::pages), and gives its items.
    /// Each page is sent as by
    /// [`send`](Self::send), when the items before it are used up. The stream ends after an error; a
    /// server that gives one cursor twice is one, as is a page that says there is more and not where.
    ///
    /// A request that has the style's [`before_param`](PageStyle::before_param) walks backward, and its
    /// items come in reverse.
    pub fn items<T>(
        &self,
        request: RequestBuilder,
    ) -> impl Stream<Item = Result<T, CallError>> + Send + Unpin + use<T>
    where
        T: DeserializeOwned + Send,
    {
        let walk = Walk::new(self.clone(), request);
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
