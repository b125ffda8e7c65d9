//! Rolling-window rate limits.

mod counted;
mod fields;
mod tiers;

use std::{
    any::Any,
    fmt,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use bytes::Bytes;
use http::{Method, Request, Response, header, request::Parts};
use tower_layer::Layer;
use tower_service::Service;

pub(crate) use self::counted::Counted;
use self::fields::Fields;
use super::{
    Body, BoxError, MiddlewareService,
    caller::Caller,
    service::ResponseFuture,
    store::{self, MemoryStore, RateLimitStore, StoreFuture, Tier, Usage},
};
use crate::{
    contract::scope::error_response,
    error::{Builtin, BuiltinError, source_chain},
};

const WAIT_FOR_STORE: Duration = Duration::from_secs(60);

/// Middleware that answers 429 to a caller who is over any of its tiers, with the `retry-after` that
/// gets them in. Each tier is an exact rolling window, and a refused request spends nothing.
///
/// It skips a CORS preflight, and a request for which the caller function gives `None`, so limiters
/// stack. It is a tower layer and an actix-web transform; put it inside the contract's layer. Clones
/// share their counts, and a request that meets a limiter and its clone counts once.
///
/// ```
/// use std::time::Duration;
/// use api_envelope::{Contract, RateLimit, caller};
///
/// let limiter = RateLimit::in_memory(caller::peer_address)
///     .tier(20, Duration::from_secs(10))
///     .tier(600, Duration::from_secs(15 * 60));
/// let app: axum::Router = axum::Router::new().layer(limiter).layer(Contract::default().layer());
/// ```
#[derive(Clone)]
pub struct RateLimit(Arc<Settings>);

#[derive(Clone)]
struct Settings {
    store: Arc<dyn RateLimitStore>,
    /// The store, if it is in memory, and its salt for `name`. It is asked with no future to box.
    memory: Option<(MemoryStore, u64)>,
    caller: Caller,
    /// Sorted by window.
    tiers: Vec<Tier>,
    /// Each gives more of them for a request.
    choosers: Vec<tiers::Chooser>,
    /// The user's name for the limiter, or else its tiers as text.
    name: String,
    is_named: bool,
    fails_open: bool,
    has_headers: bool,
    timeout: Duration,
}

impl RateLimit {
    /// A limiter for one process. Give it one or more [tiers](Self::tier).
    pub fn in_memory(caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static) -> Self {
        Self::new(MemoryStore::new(), caller)
    }

    /// A limiter that all replicas on this Redis share. See [`RedisStore`](store::RedisStore).
    #[cfg(feature = "redis")]
    pub fn redis(
        connection: impl redis::aio::ConnectionLike + Clone + Send + Sync + 'static,
        caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self::new(store::RedisStore::new(connection), caller)
    }

    /// A limiter on any store.
    pub fn new(
        store: impl RateLimitStore,
        caller: impl Fn(&Parts) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(Settings {
            memory: (&store as &dyn Any).downcast_ref::<MemoryStore>().map(|it| (it.clone(), 0)),
            store: Arc::new(store),
            caller: Arc::new(caller),
            tiers: Vec::new(),
            choosers: Vec::new(),
            name: String::new(),
            is_named: false,
            fails_open: false,
            has_headers: false,
            timeout: store::DEFAULT_TIMEOUT,
        }))
    }

    /// Names this limiter's counts in the store. Without a name they go by its tiers, so two limiters
    /// on one store with the same tiers and the same callers count together.
    #[must_use]
    pub fn name(self, name: &str) -> Self {
        self.with(|settings| (settings.name, settings.is_named) = (name.to_owned(), true))
    }

    /// Lets requests through while the store is down or full, and logs that. By default they get 503.
    #[must_use]
    pub fn fail_open(self) -> Self {
        self.with(|settings| settings.fails_open = true)
    }

    /// Tells each caller what it has left, in the IETF draft's `RateLimit-Policy` and `RateLimit`, and in
    /// `x-ratelimit-limit`, `x-ratelimit-remaining` and `x-ratelimit-reset`. The reset is in seconds from now.
    #[must_use]
    pub fn headers(self) -> Self {
        self.with(|settings| settings.has_headers = true)
    }

    /// How long to wait for the store. The default is 2 seconds.
    #[must_use]
    pub fn store_timeout(self, timeout: Duration) -> Self {
        self.with(|settings| settings.timeout = timeout)
    }

    /// Counts one request of `caller`, without HTTP. The error is the 429 or the 503. A limiter with
    /// [`tiers_by`](Self::tiers_by) needs a request, so here it gives a 500.
    pub async fn check(&self, caller: &str) -> Result<(), BuiltinError> {
        self.count(caller, &self.tiers_of(None)?).await.map(drop)
    }

    /// Whether the request was counted. It was not if the limiter has failed open.
    #[inline]
    async fn count(&self, caller: &str, tiers: &[Tier]) -> Result<bool, BuiltinError> {
        let Settings { store, memory, name, .. } = &*self.0;
        // A failure counts nothing, so the usual way can ask again, and says what to do about it.
        if let Some((memory, salt)) = memory
            && let Ok(wait) = memory.admit_now(*salt, caller, tiers)
        {
            return verdict(wait).map(|()| true);
        }
        // Boxed, so that the future that each check makes and moves is small.
        let answer = Box::pin(self.ask(|| store.admit(name, caller, tiers))).await?;
        verdict(answer.flatten()).map(|()| answer.is_some())
    }

    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        let settings = Arc::make_mut(&mut self.0);
        change(settings);
        if let Some((memory, salt)) = &mut settings.memory {
            *salt = memory.salt(&settings.name);
        }
        self
    }

    /// A limiter that fails open has no answer.
    async fn ask<'a, T>(
        &self,
        step: impl FnOnce() -> StoreFuture<'a, T>,
    ) -> Result<Option<T>, BuiltinError> {
        match store::ask(step(), self.0.timeout, WAIT_FOR_STORE).await {
            Err(error) if self.0.fails_open => {
                tracing::error!(target: "api_envelope", cause = source_chain(&error), "a rate limit was skipped");
                Ok(None)
            }
            answer => answer.map(Some),
        }
    }

    /// The tiers that every request has, whether it chooses more for each, and whether it sends headers.
    pub(crate) fn terms(&self) -> (&[Tier], bool, bool) {
        (&self.0.tiers, !self.0.choosers.is_empty(), self.0.has_headers)
    }

    pub(crate) async fn check_request(
        &self,
        request: &Parts,
        counted: &mut Counted,
    ) -> (Result<(), BuiltinError>, Fields) {
        let Settings { store, caller, name, has_headers, .. } = &*self.0;
        let is_preflight = request.method == Method::OPTIONS
            && [header::ORIGIN, header::ACCESS_CONTROL_REQUEST_METHOD]
                .iter()
                .all(|name| request.headers.contains_key(name));
        let Some(caller) = (!is_preflight).then(|| caller(request)).flatten() else {
            return (Ok(()), Fields::default());
        };
        let tiers = match self.tiers_of(Some(request)) {
            Ok(tiers) => tiers,
            Err(error) => return (Err(error), Fields::default()),
        };
        let mut usage: Vec<Usage> = Vec::new();
        let outcome = match counted.earlier(self, &caller, &tiers) {
            Some(earlier) if earlier.0.has_headers => return (Ok(()), Fields::default()),
            Some(_) => Ok(true),
            None if *has_headers => {
                let answer = self.ask(|| store.admit_with_usage(name, &caller, &tiers)).await;
                answer.and_then(|answer| {
                    let Some((wait, told)) = answer else { return Ok(false) };
                    usage = told;
                    verdict(wait).map(|()| true)
                })
            }
            None => self.count(&caller, &tiers).await,
        };
        let fields = tiers.iter().enumerate().map(|(at, tier)| (*tier, usage.get(at).copied()));
        let fields = Fields(fields.filter(|_| *has_headers).collect());
        if matches!(outcome, Ok(true)) {
            counted.add(self, caller, tiers);
        }
        (outcome.map(drop), fields)
    }
}

#[inline]
fn verdict(wait: Option<Duration>) -> Result<(), BuiltinError> {
    wait.map_or(Ok(()), |wait| Err(BuiltinError::new(Builtin::RateLimited).with_retry_after(wait)))
}

impl fmt::Debug for RateLimit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RateLimit").field("tiers", &self.0.tiers).finish_non_exhaustive()
    }
}

impl<S> Layer<S> for RateLimit {
    type Service = MiddlewareService<Self, S>;

    fn layer(&self, inner: S) -> Self::Service {
        MiddlewareService { middleware: self.clone(), inner }
    }
}

impl<S, In, Out> Service<Request<In>> for MiddlewareService<RateLimit, S>
where
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + 'static,
    In: Send + 'static,
    Out: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = ResponseFuture<S::Error>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let Self { middleware, mut inner } = self.take();
        Box::pin(async move {
            let (mut head, body) = request.into_parts();
            let mut counted: Counted = head.extensions.remove().unwrap_or_default();
            let (verdict, fields) = middleware.check_request(&head, &mut counted).await;
            head.extensions.insert(counted);
            let mut response = match verdict {
                Ok(()) => inner.call(Request::from_parts(head, body)).await?.map(Body::new),
                Err(refusal) => error_response(&refusal).map(Body::from),
            };
            if !fields.is_empty() {
                fields.add_to(response.headers_mut());
            }
            Ok(response)
        })
    }
}
