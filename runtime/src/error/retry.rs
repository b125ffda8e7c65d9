use std::fmt;

use http::StatusCode;

/// What a client should do after an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Retry {
    /// Send the request again, with backoff, and never before `retry-after`.
    Transient,
    /// Read the current state first: the request may succeed once it is adjusted to it.
    Conditional,
    /// Do not send the request again.
    Permanent,
}

impl Retry {
    pub(crate) const ALL: [Self; 3] = [Self::Transient, Self::Conditional, Self::Permanent];

    /// The class of an error that names none.
    ///
    /// 408, 425, 429, 500, 502, 503 and 504 are transient; 409, 412, 423 and 428 are conditional;
    /// all others are permanent.
    pub const fn for_status(status: StatusCode) -> Self {
        Self::for_number(status.as_u16())
    }

    /// A constant function cannot make a `StatusCode` of a number before http 1.3.
    pub(crate) const fn for_number(status: u16) -> Self {
        match status {
            408 | 425 | 429 | 500 | 502 | 503 | 504 => Self::Transient,
            409 | 412 | 423 | 428 => Self::Conditional,
            _ => Self::Permanent,
        }
    }

    /// `transient`, `conditional` or `permanent`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Transient => "transient",
            Self::Conditional => "conditional",
            Self::Permanent => "permanent",
        }
    }

    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|class| class.as_str() == name)
    }

    /// The class that a client infers from a status and `x-should-retry`.
    pub(crate) fn implied(status: StatusCode, should_retry: bool) -> Self {
        match (should_retry, Self::for_status(status)) {
            (true, _) => Self::Transient,
            (false, Self::Conditional) => Self::Conditional,
            (false, _) => Self::Permanent,
        }
    }
}

impl fmt::Display for Retry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
