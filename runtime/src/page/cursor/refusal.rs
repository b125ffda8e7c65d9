//! The answers to a cursor that does not open.

use crate::error::{Builtin, BuiltinError};

pub(crate) const MAX_CHARS: usize = 2048;

/// Why a request's cursor is refused.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Refusal {
    Foreign,
    TooLong,
    Repeated,
    #[cfg(feature = "seal")]
    Expired,
}

impl Refusal {
    /// `param` is where the cursor was.
    #[inline]
    pub(crate) fn of(self, param: &'static str) -> BuiltinError {
        let what = match self {
            Self::Foreign => "is damaged, or belongs to another list, sort or filter",
            Self::TooLong => &format!("is longer than {MAX_CHARS} characters"),
            Self::Repeated => "is given more than once",
            #[cfg(feature = "seal")]
            Self::Expired => "has expired",
        };
        BuiltinError::new(Builtin::InvalidCursor)
            .because(format!("The cursor {what}. Start again without `{param}`."))
            .with_param(param)
    }
}
