//! The log line of an error.

use std::{
    any::Any,
    error::Error,
    fmt::{Debug, Write as _},
    panic::Location,
};

use http::{Method, uri::PathAndQuery};
use tracing::{Level, level_filters::LevelFilter};

use super::{Report, RequestId};
use crate::text::start_of;

const MAX_BACKTRACE_BYTES: usize = 32 * 1024;
const MAX_PATH_BYTES: usize = 400;

/// Which request an error answers.
#[derive(Debug)]
pub(crate) struct Origin {
    pub(crate) method: Option<Method>,
    pub(crate) route: Route,
}

impl Origin {
    pub(crate) const NONE: Self = Self { method: None, route: Route::Unknown };
}

/// The pattern that a request has matched, or else its path.
#[derive(Debug)]
pub(crate) enum Route {
    Unknown,
    #[cfg(feature = "axum")]
    Axum(axum::extract::MatchedPath),
    #[cfg(any(feature = "actix", feature = "mcp"))]
    Pattern(String),
    /// actix-web routes a request after the layer has got it. The first is the first pattern that fits the path,
    /// whatever its guards are. The second is the one that matched, once that is known.
    #[cfg(feature = "actix")]
    Actix(Box<(Self, std::sync::OnceLock<String>)>),
    /// Only its path is logged: a query can hold a secret.
    Target(PathAndQuery),
}

impl Route {
    #[inline]
    pub(crate) fn pattern(&self) -> Option<&str> {
        match self {
            #[cfg(feature = "axum")]
            Self::Axum(matched) => Some(matched.as_str()),
            #[cfg(any(feature = "actix", feature = "mcp"))]
            Self::Pattern(pattern) => Some(pattern),
            #[cfg(feature = "actix")]
            Self::Actix(both) => both.1.get().map(String::as_str).or_else(|| both.0.pattern()),
            _ => None,
        }
    }

    fn path(&self) -> Option<&str> {
        match self {
            Self::Target(target) => Some(start_of(target.path(), MAX_PATH_BYTES)),
            #[cfg(feature = "actix")]
            Self::Actix(both) if both.1.get().is_none() => both.0.path(),
            _ => None,
        }
    }
}

impl Report {
    /// Sends the error, with what the client does not see of it, to `tracing`. Call it once for each
    /// answer.
    #[inline]
    pub(crate) fn log(&self, request_id: &RequestId, origin: &Origin) {
        self.log_one(request_id, origin);
        let is_worth_a_line = |other: &&Self| other.cause.is_some() || !other.omissions.is_empty();
        self.rest
            .iter()
            .filter(is_worth_a_line)
            .for_each(|other| other.log_one(request_id, origin));
    }

    /// Where the failure began, if a `Cause` knows that.
    #[inline]
    pub(crate) fn location(&self) -> Option<&'static Location<'static>> {
        self.trail.as_ref()?.locations.first().copied()
    }

    /// That place, and then that of each `Cause` which wraps the error.
    fn all_locations(&self) -> Option<String> {
        let locations = self.trail.as_ref()?.locations.iter().map(ToString::to_string);
        locations.reduce(|all, next| format!("{all}, {next}"))
    }

    /// Adds a field to the log line.
    pub(crate) fn add_context(&mut self, name: &str, value: &dyn Debug) {
        let context = self.context.get_or_insert_default();
        let _ = write!(context, "{}{name}: {value:?}", if context.is_empty() { "" } else { ", " });
    }

    #[inline]
    fn log_one(&self, request_id: &RequestId, origin: &Origin) {
        macro_rules! log_line {
            ($level:expr, $($rest:tt)*) => {
                tracing::event!(
                    target: "api_envelope",
                    $level,
                    request_id = request_id.as_str(),
                    method = origin.method.as_ref().map(Method::as_str),
                    route = origin.route.pattern(),
                    path = origin.route.path(),
                    code = self.code(),
                    $($rest)*
                )
            };
        }
        macro_rules! failed {
            ($level:expr) => {
                log_line!(
                    $level,
                    status = self.status.as_u16(),
                    cause = self.cause.as_deref(),
                    location = self.all_locations(),
                    context = self.context.as_deref(),
                    backtrace = self.backtrace.as_deref(),
                    "request failed"
                )
            };
        }
        let default = if self.cause.is_some() { LevelFilter::ERROR } else { LevelFilter::DEBUG };
        match self.level.unwrap_or(default) {
            LevelFilter::ERROR => failed!(Level::ERROR),
            LevelFilter::WARN => failed!(Level::WARN),
            LevelFilter::INFO => failed!(Level::INFO),
            LevelFilter::DEBUG => failed!(Level::DEBUG),
            _ => {}
        }
        for cause in &self.omissions {
            log_line!(Level::ERROR, cause, "part of an error was left out");
        }
    }
}

/// What a panic said, as the cause in a log line.
pub(crate) fn panic_text(panic: &(dyn Any + Send)) -> String {
    let text =
        panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref().map(String::as_str));
    format!("panic: {}", text.unwrap_or("no message"))
}

/// The backtrace that an error has captured. Stable Rust gives it out only in the error's `Debug`.
pub(super) fn backtrace<E: Error + ?Sized>(error: &E) -> Option<String> {
    let mut debug = String::new();
    write!(debug, "{error:?}").ok()?;
    // As anyhow and eyre write it, and as `std::backtrace::Backtrace` does.
    let text = match debug.rsplit_once("\n\nStack backtrace:\n") {
        Some((_, frames)) => frames,
        None => {
            let frames = &debug[debug.rfind("Backtrace [{ fn: \"")? + "Backtrace ".len()..];
            &frames[..frames.find(" }]")? + " }]".len()]
        }
    };
    Some(start_of(text, MAX_BACKTRACE_BYTES).to_owned())
}
