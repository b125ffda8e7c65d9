//! Idempotency keys: a repeated write runs once.

mod answer;
mod claim;
pub(crate) mod detach;
pub(crate) mod driver;
mod fingerprint;
mod follow_up;
mod key;
mod keyed_request;
mod lease;
mod quota;
mod record;
pub(crate) mod replay;
pub(crate) mod screen;
mod service;
pub(crate) mod session;

use std::{fmt, sync::Arc, time::Duration};

use http::{HeaderName, StatusCode, request::Parts};
use tokio::sync::watch;

pub use self::lease::{Attempt, Lease};
use super::{
    caller::Caller,
    store::{self, IdempotencyStore, MemoryStore},
};

/// The `retry-after` of a store that is down.
pub(crate) const WAIT_FOR_STORE: Duration = Duration::from_secs(5);
const PAUSE_BETWEEN_WRITES: Duration = Duration::from_millis(250);

/// Middleware that runs a POST, PUT, PATCH or DELETE once for each caller and `Idempotency-Key`, and
/// replays the response to every repeat.
///
/// It is a tower layer and an actix-web transform; put it inside the contract's layer. Clones share
/// their store. [`begin`](Self::begin) does the same without HTTP.
///
/// On tower it reads a request's body and puts it back, so that type must be `From<Bytes>`, as
/// axum's and [`Body`](crate::Body) are.
///
/// ```
/// use api_envelope::{Contract, Idempotency, http::request::Parts};
///
/// #[derive(Clone)]
/// struct User { tenant: u64, id: u64 } // Your authentication puts it in the request.
/// // Two tenants can each have a user 7, who must not get each other's responses.
/// let user = |request: &Parts| request.extensions.get::<User>().map(|user| format!("{}/{}", user.tenant, user.id));
///
/// let app: axum::Router = axum::Router::new()
///     .layer(Idempotency::in_memory(user).max_keys_per_caller(10_000).required())
///     .layer(Contract::default().layer());
/// ```
#[derive(Clone)]
pub struct Idempotency(Arc<Settings>);

#[derive(Clone)]
struct Settings {
    store: Arc<dyn IdempotencyStore>,
    caller: Caller,
    name: String,
    is_required: bool,
    max_key_length: usize,
    lifetime: Duration,
    lease: Duration,
    max_request_bytes: usize,
    max_response_bytes: usize,
    timeout: Duration,
    /// Sorted.
    headers: Vec<HeaderName>,
    released: Vec<StatusCode>,
    quota: Option<quota::Quota>,
    sessions: Option<session::Opener>,
    /// Whatever has a key in hand holds a receiver.
    busy: watch::Sender<()>,
}

impl Settings {
    /// How long a step that must not be left open is waited for, or tried again.
    fn patience(&self) -> Duration {
        self.lease.max(self.timeout)
    }
}

impl Idempotency {
    /// Keys that one process remembers. `caller` says whose key it is.
    pub fn in_memory(caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static) -> Self {
        Self::new(MemoryStore::new(), caller)
    }

    /// Keys that all replicas on this Redis share. See [`RedisStore`](store::RedisStore).
    #[cfg(feature = "redis")]
    pub fn redis(
        connection: impl redis::aio::ConnectionLike + Clone + Send + Sync + 'static,
        caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self::new(store::RedisStore::new(connection), caller)
    }

    /// Keys in any store.
    pub fn new(
        store: impl IdempotencyStore,
        caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(Settings {
            store: Arc::new(store),
            caller: Arc::new(caller),
            name: String::new(),
            is_required: false,
            max_key_length: 255,
            lifetime: Duration::from_secs(24 * 3600),
            lease: Duration::from_secs(30),
            max_request_bytes: 2 * 1024 * 1024,
            max_response_bytes: 1024 * 1024,
            timeout: store::DEFAULT_TIMEOUT,
            headers: Vec::new(),
            released: Vec::new(),
            quota: None,
            sessions: None,
            busy: watch::Sender::new(()),
        }))
    }

    /// Answers 400 to a write that has no key. By default it just runs.
    #[must_use]
    pub fn required(self) -> Self {
        self.with(|settings| settings.is_required = true)
    }

    /// Keeps these keys apart from those of other services on the same store.
    #[must_use]
    pub fn name(self, name: &str) -> Self {
        self.with(|settings| name.clone_into(&mut settings.name))
    }

    /// The longest key, in characters. The default is 255.
    #[must_use]
    pub fn max_key_length(self, characters: usize) -> Self {
        self.with(|settings| settings.max_key_length = characters)
    }

    /// How long a response is replayed. The default is 24 hours.
    ///
    /// # Panics
    ///
    /// Unless it is 1 ms to 366 days.
    #[must_use]
    #[track_caller]
    pub fn lifetime(self, lifetime: Duration) -> Self {
        store::assert_duration("the lifetime of a key", lifetime);
        self.with(|settings| settings.lifetime = lifetime)
    }

    /// How long a key stays taken after its process dies. A running request renews it. The default
    /// is 30 seconds.
    ///
    /// # Panics
    ///
    /// Unless it is 1 ms to 366 days.
    #[must_use]
    #[track_caller]
    pub fn lease(self, lease: Duration) -> Self {
        store::assert_duration("the lease of a key", lease);
        self.with(|settings| settings.lease = lease)
    }

    /// Answers 413 to a request that has a key and a larger body. The default is 2 MiB.
    #[must_use]
    pub fn max_request_bytes(self, bytes: usize) -> Self {
        self.with(|settings| settings.max_request_bytes = bytes)
    }

    /// The largest response, with its headers, that is stored. A larger one is delivered once, and a
    /// repeat gets 409. The default is 1 MiB.
    #[must_use]
    pub fn max_response_bytes(self, bytes: usize) -> Self {
        self.with(|settings| settings.max_response_bytes = bytes)
    }

    /// How long to wait for the store. The default is 2 seconds.
    #[must_use]
    pub fn store_timeout(self, timeout: Duration) -> Self {
        self.with(|settings| settings.timeout = timeout)
    }

    /// Answers 429 to a caller's new key once it holds this many, so that one caller cannot fill the store.
    /// A key counts until it is released, or for its lifetime and up to a 24th more.
    ///
    /// # Panics
    ///
    /// If it is 0.
    #[must_use]
    #[track_caller]
    pub fn max_keys_per_caller(self, keys: u32) -> Self {
        assert!(keys > 0, "a caller must be allowed 1 key or more");
        self.with(|settings| settings.quota = Some(quota::Quota::new(keys)))
    }

    /// Makes these headers a part of "the same request".
    ///
    /// # Panics
    ///
    /// If one is not the name of a header.
    #[must_use]
    #[track_caller]
    pub fn fingerprint_headers(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let headers = &mut Arc::make_mut(&mut self.0).headers;
        for name in names {
            headers.push(super::caller::header_name(name.as_ref()));
        }
        headers.sort_unstable_by(|a, b| a.as_str().cmp(b.as_str()));
        headers.dedup();
        self
    }

    /// Frees the key after an error with one of these statuses, so that a mended request can use it.
    /// Name only those that your handlers give before any side effect, as 401, 403 and 412 usually are.
    #[must_use]
    pub fn release_on(self, statuses: impl IntoIterator<Item = StatusCode>) -> Self {
        self.with(|settings| settings.released.extend(statuses))
    }

    /// Waits until each request with a key has ended and is stored, and each task of `after_commit` has
    /// run, in this and its clones. Call it at shutdown, once no more requests come in: a server does not
    /// wait for a handler whose client has hung up.
    pub async fn drain(&self) {
        self.0.busy.closed().await;
    }

    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
    pub(crate) fn with_sessions(self, opener: session::Opener) -> Self {
        self.with(|settings| settings.sessions = Some(opener))
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(Arc::make_mut(&mut self.0));
        self
    }

    /// The most characters of a key, and how long it is kept.
    pub(crate) fn key_limits(&self) -> (usize, Duration) {
        (self.0.max_key_length, self.0.lifetime)
    }
}

impl fmt::Debug for Idempotency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Idempotency").field("required", &self.0.is_required).finish_non_exhaustive()
    }
}
