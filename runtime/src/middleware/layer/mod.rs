//! The layer that makes every failure an envelope.

mod foreign;
#[cfg(feature = "tonic")]
pub(crate) mod grpc;
pub(crate) mod limit;
pub(crate) mod old_body;
pub(crate) mod restyle;
pub(crate) mod round_trip;
mod service;
mod stock;
mod success_headers;

use std::{fmt, sync::Arc};

use crate::contract::{Contract, ErrorEvent, event::Hook};

/// Middleware that gives each request an id and answers every failure in the contract's style: a
/// handler's errors, the framework's rejections, bare statuses and panics. It leaves successes
/// alone, unbuffered.
///
/// It is a tower layer and, with the feature `actix`, an actix-web transform. Middleware that can
/// refuse a request goes inside it; CORS, compression and access logs go outside. Layers nest: the
/// innermost style wins, and the request id stays one. On tower its service never fails: a time-out
/// of the inner service becomes a 504, shed load a 503, and any other error a 500.
///
/// ```
/// use api_envelope::{Contract, Style};
///
/// let layer = Contract::new(Style::Typed)
///     .layer()
///     .max_request_bytes(64 * 1024)
///     .on_error(|error| println!("{} {}", error.request_id(), error.code()));
/// let app: axum::Router = axum::Router::new().layer(layer);
/// ```
#[derive(Clone)]
pub struct ContractLayer(Arc<Settings>);

#[derive(Clone)]
struct Settings {
    contract: Contract,
    max_request_bytes: Option<usize>,
    #[cfg(feature = "timeout")]
    timeout: Option<std::time::Duration>,
    hooks: Arc<[Hook]>,
}

impl Contract {
    /// The middleware that puts this contract in force.
    pub fn layer(&self) -> ContractLayer {
        ContractLayer(Arc::new(Settings {
            contract: self.clone().with(|terms| terms.warned = Arc::default()),
            max_request_bytes: None,
            #[cfg(feature = "timeout")]
            timeout: None,
            hooks: Arc::new([]),
        }))
    }
}

impl ContractLayer {
    /// Answers 413 to a request body over this many bytes, without reading the rest.
    ///
    /// By default the `Json` extractor reads at most 2 MiB, and a handler that streams its body
    /// has no limit. This setting replaces both.
    #[doc(alias = "body_limit")]
    #[must_use]
    pub fn max_request_bytes(mut self, bytes: usize) -> Self {
        Arc::make_mut(&mut self.0).max_request_bytes = Some(bytes);
        self
    }

    /// Drops a handler that has not begun its response within `limit`, and answers 504. A response
    /// that is already streaming is not cut off. There is no limit by default.
    #[cfg(feature = "timeout")]
    #[must_use]
    pub fn timeout(mut self, limit: std::time::Duration) -> Self {
        Arc::make_mut(&mut self.0).timeout = Some(limit);
        self
    }

    /// Passes on an error that other code wrote as JSON, so that an API can move to the contract one
    /// route at a time. Nothing then checks what such a body holds. To keep errors that are not JSON too, use
    /// [`keep_foreign_errors`](Self::keep_foreign_errors).
    #[must_use]
    pub fn keep_json_errors(mut self) -> Self {
        let contract = &mut Arc::make_mut(&mut self.0).contract;
        *contract = contract.clone().with(|terms| terms.keeps_json_errors = true);
        self
    }

    /// Passes on every error response that other code wrote, whether it has JSON, text, HTML or no body. That includes
    /// the framework's own rejections and its 404. Nothing then checks what such a body holds, and the error is
    /// neither logged nor shown to a hook.
    ///
    /// The contract's own errors are still envelopes. So is the answer to a panic, to a service that fails, and to a
    /// request over one of this layer's limits, because other code has written no response for those.
    ///
    /// ```
    /// use api_envelope::Contract;
    /// use axum::{Router, http::StatusCode, routing::get};
    ///
    /// let app: Router = Router::new()
    ///     .route("/old", get(async || (StatusCode::FORBIDDEN, "no entry")))
    ///     .layer(Contract::default().layer().keep_foreign_errors());
    /// ```
    #[must_use]
    pub fn keep_foreign_errors(mut self) -> Self {
        let contract = &mut Arc::make_mut(&mut self.0).contract;
        *contract = contract.clone().with(|terms| terms.keeps_foreign_errors = true);
        self
    }

    /// Calls `hook` for each error that leaves this layer, and for each that a [`Reporter`](crate::Reporter)
    /// inside it gets. Use it for metrics or an error tracker.
    #[must_use]
    pub fn on_error(mut self, hook: impl Fn(&ErrorEvent<'_>) + Send + Sync + 'static) -> Self {
        let hooks = &mut Arc::make_mut(&mut self.0).hooks;
        *hooks = [hooks, &[Arc::new(hook) as Hook][..]].concat().into();
        self
    }
}

impl fmt::Debug for ContractLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ContractLayer").field("contract", &self.0.contract).finish_non_exhaustive()
    }
}

/// A response extension that keeps the layer from rewriting an error response: for an HTML error
/// page, an OAuth error or a health check with a body of its own.
///
/// On axum it is also a response part: `(StatusCode::NOT_FOUND, Verbatim, Html(page))`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Verbatim;
