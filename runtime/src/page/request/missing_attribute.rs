//! Keeps a handler that lacks `#[paginated]` from answering with an empty list.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use crate::error::BuiltinError;

pub(super) const CAUSE: &str = "a PageRequest has no position or limit here: add #[paginated] to the \
                                function that takes it, and return the rows as a `Vec`";

/// Raised when a request is asked for its position or limit before it has any.
#[derive(Clone, Debug, Default)]
pub(crate) struct Alarm(Arc<AtomicBool>);

impl Alarm {
    #[inline]
    pub(crate) fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn take(&self) -> Option<BuiltinError> {
        self.0.swap(false, Ordering::Relaxed).then(|| BuiltinError::internal(CAUSE))
    }
}

/// Who sees the answer to a request before a client does.
#[derive(Clone, Debug)]
pub(crate) enum Watch {
    /// The code that parsed it from a string, such as a test.
    Caller,
    Layer(Alarm),
    Nobody,
}

impl Watch {
    #[inline]
    pub(super) fn raise(&self, path: &str) {
        match self {
            Self::Layer(alarm) => alarm.0.store(true, Ordering::Relaxed),
            _ => tracing::error!(target: "api_envelope", path, "{CAUSE}"),
        }
    }

    /// The handler has passed the request on to a paginated function after all.
    #[inline]
    pub(super) fn clear(&self) {
        if let Self::Layer(alarm) = self {
            alarm.0.store(false, Ordering::Relaxed);
        }
    }

    /// With no layer to replace the answer, only a panic keeps it from a client.
    #[inline]
    pub(super) fn no_limit(&self) -> usize {
        assert!(!matches!(self, Self::Nobody), "{CAUSE}");
        0
    }
}
