//! What an API promises, as one value.

pub(crate) mod answered;
mod builtins;
mod catalog;
pub(crate) mod event;
pub(crate) mod export;
#[cfg(feature = "tonic")]
pub(crate) mod grpc;
mod headers;
pub(crate) mod languages;
mod lock;
pub(crate) mod order;
mod page_builder;
mod pages;
mod reporter;
pub(crate) mod scope;
mod unlisted;

use std::{fmt, sync::Arc};

use bytes::Bytes;
use http::Response;
use serde::Serialize;

use self::scope::Scope;
pub use self::{
    answered::ErrorCode,
    catalog::Catalog,
    event::ErrorEvent,
    lock::{Difference, LockError},
    reporter::Reporter,
};
use crate::{
    envelope::{
        Envelope, Style,
        headers::{REQUEST_ID, Settings},
    },
    error::{ApiError, Codes, Facts, Origin, Report, RequestId, insert_sorted, is_valid_code},
    json::Raw,
    page::PageStyle,
};

/// What an API promises: its style, its error types and the spelling of the built-in errors.
///
/// It is cheap to clone. The layer, the lock file and the exports all read it.
///
/// ```
/// use api_envelope::{ApiError, Contract, Style};
///
/// #[derive(Debug, thiserror::Error, ApiError)]
/// #[error("The monthly budget is spent.")]
/// #[api_error(status = 402)]
/// struct BudgetSpent;
///
/// let contract = Contract::new(Style::Drf).errors::<BudgetSpent>();
/// let response = contract.response(&BudgetSpent, &"req_1".parse()?);
/// assert_eq!(response.status(), 402);
/// assert_eq!(response.body(), r#"{"detail":"The monthly budget is spent.","code":"BUDGET_SPENT"}"#);
/// # Ok::<(), api_envelope::InvalidRequestId>(())
/// ```
#[derive(Clone)]
pub struct Contract(pub(crate) Arc<Terms>);

#[derive(Clone)]
pub(crate) struct Terms {
    pub(crate) style: Style,
    builtins: Vec<builtins::Wording>,
    error_types: Vec<fn() -> Codes>,
    /// Sorted.
    retired: Vec<String>,
    pub(crate) pages: PageStyle,
    pub(crate) sorts: Vec<pages::Sorts>,
    lists: Vec<pages::NamedList>,
    pub(crate) headers: Settings,
    type_base: Option<String>,
    pub(crate) languages: Option<Arc<languages::Languages>>,
    pub(crate) trusts_request_id: bool,
    /// This and the next two are set in the copy that a layer has.
    pub(crate) warned: Arc<order::Warned>,
    pub(crate) keeps_json_errors: bool,
    pub(crate) keeps_foreign_errors: bool,
    unlisted: Arc<unlisted::Unlisted>,
    #[cfg(feature = "idempotency")]
    pub(crate) replays_transient_errors: bool,
    #[cfg(feature = "seal")]
    pub(crate) cursor_keys: Option<Arc<crate::page::CursorKeys>>,
    #[cfg(feature = "tonic")]
    grpc_domain: Option<String>,
}

impl Contract {
    /// A contract in this style, with the built-in errors and no others.
    pub fn new(style: Style) -> Self {
        Self(Arc::new(Terms {
            style,
            builtins: builtins::Wording::all(style.stock().spelling),
            error_types: Vec::new(),
            retired: Vec::new(),
            pages: PageStyle::default(),
            sorts: Vec::new(),
            lists: Vec::new(),
            headers: Settings::STOCK,
            type_base: None,
            languages: None,
            trusts_request_id: false,
            warned: Arc::default(),
            keeps_json_errors: false,
            keeps_foreign_errors: false,
            unlisted: Arc::default(),
            #[cfg(feature = "idempotency")]
            replays_transient_errors: false,
            #[cfg(feature = "seal")]
            cursor_keys: None,
            #[cfg(feature = "tonic")]
            grpc_domain: None,
        }))
    }

    /// Adds the codes of `E`, and of the types that it forwards to, to the catalog.
    #[must_use]
    pub fn errors<E: ApiError>(self) -> Self {
        self.with(|terms| terms.error_types.push(Codes::of::<E>))
    }

    /// Says that a code is gone on purpose. The lock file then keeps it from being used again.
    ///
    /// # Panics
    ///
    /// If `code` is not 1 to 64 of `A-Z a-z 0-9 _ . : -`.
    #[must_use]
    #[track_caller]
    pub fn retire(self, code: &str) -> Self {
        assert_code(code);
        self.with(|terms| _ = insert_sorted(&mut terms.retired, code.to_owned()))
    }

    /// Makes `type` in [`Style::Problem`] this URI followed by the code, in place of `about:blank`.
    /// End it with `/`, `#` or `:`.
    ///
    /// # Panics
    ///
    /// If `base` holds anything but visible ASCII.
    #[must_use]
    #[track_caller]
    pub fn problem_type_base(self, base: &str) -> Self {
        assert!(base.bytes().all(|byte| byte.is_ascii_graphic()), "{base:?} is not a URI");
        self.with(|terms| terms.type_base = Some(base.to_owned()))
    }

    /// Makes an idempotency key replay a transient error too. By default the repeat runs again. Choose
    /// this if a handler can fail after its side effect.
    #[cfg(feature = "idempotency")]
    #[must_use]
    pub fn replay_transient_errors(self) -> Self {
        self.with(|terms| terms.replays_transient_errors = true)
    }

    /// Encrypts and authenticates the cursors issued under this contract's layer, and under any
    /// layer inside it that has no keys of its own. Unsealed cursors are then refused.
    #[cfg(feature = "seal")]
    #[must_use]
    pub fn cursor_keys(self, keys: crate::page::CursorKeys) -> Self {
        self.with(|terms| terms.cursor_keys = Some(Arc::new(keys)))
    }

    /// The body that `error` is answered with, for a log, a queue or a delivery record. It logs
    /// nothing, is in the default [language](Self::languages), and serializes in any format.
    pub fn envelope<E>(
        &self,
        error: &E,
        request_id: &RequestId,
    ) -> impl Serialize + fmt::Debug + use<E>
    where
        E: ApiError + ?Sized,
    {
        Raw(Facts::capture(error, |report| self.envelop(report, request_id, None).body()))
    }

    /// The whole response to `error`, with no framework. It is logged.
    pub fn response<E: ApiError + ?Sized>(
        &self,
        error: &E,
        request_id: &RequestId,
    ) -> Response<Bytes> {
        Facts::capture(error, |report| {
            let scope = Scope::current();
            let mut response = self.render(report, request_id, scope.as_ref());
            match scope {
                Some(scope) => scope.record(report, request_id, &mut response, self.0.style),
                // A layer knows it by its headers, unless the contract has changed those.
                None if self.0.headers.is_stock() => report.log(request_id, &Origin::NONE),
                None => Scope::default().record(report, request_id, &mut response, self.0.style),
            }
            response
        })
    }

    /// The whole response to a successful request, with no framework: `value` as JSON, wrapped if
    /// the style has an `ok` flag. If it fails to serialize, that is a logged 500.
    pub fn success<T: Serialize + ?Sized>(
        &self,
        value: &T,
        request_id: &RequestId,
    ) -> Response<Bytes> {
        match self.0.style.success(value) {
            Ok(mut response) => {
                self.0.headers.set(
                    REQUEST_ID,
                    request_id.header_value().clone(),
                    response.headers_mut(),
                );
                response
            }
            Err(error) => self.response(&error, request_id),
        }
    }

    #[inline]
    fn render(
        &self,
        report: &mut Report,
        id: &RequestId,
        scope: Option<&Scope>,
    ) -> Response<Bytes> {
        self.envelop(report, id, scope).response(&self.0.headers)
    }

    /// Puts a report into this contract's words, and pairs it with the style. The language is that of `scope`,
    /// or else the default.
    #[inline]
    pub(crate) fn envelop<'a>(
        &'a self,
        report: &'a mut Report,
        request_id: &'a RequestId,
        scope: Option<&Scope>,
    ) -> Envelope<'a> {
        self.respell_all(report);
        if let Some(languages) = &self.0.languages {
            languages.apply(report, scope.and_then(Scope::language), request_id);
        }
        self.styled(report, request_id)
    }

    #[inline]
    fn styled<'a>(&'a self, report: &'a Report, request_id: &'a RequestId) -> Envelope<'a> {
        Envelope { style: self.0.style, report, request_id, type_base: self.0.type_base.as_deref() }
    }

    pub(crate) fn with(mut self, change: impl FnOnce(&mut Terms)) -> Self {
        let terms = Arc::make_mut(&mut self.0);
        terms.unlisted = Arc::default();
        change(terms);
        self
    }
}

/// [`Style::Nested`], which is also how an error is answered where there is no layer.
impl Default for Contract {
    fn default() -> Self {
        Self::new(Style::Nested)
    }
}

impl fmt::Debug for Contract {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Contract").field("style", &self.0.style).finish_non_exhaustive()
    }
}

#[track_caller]
fn assert_code(code: &str) {
    assert!(is_valid_code(code), "the code {code:?} is not 1 to 64 of A-Z a-z 0-9 _ . : -");
}
