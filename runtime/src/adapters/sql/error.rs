//! Why a page cannot be read.

use std::fmt;

use super::guard;

/// The error of a driver that cannot encode a value.
pub type BindError = Box<dyn std::error::Error + Send + Sync>;

/// Why a page cannot be read. It is a fault of the service and not of the client, so it belongs in an internal error.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The page could lose or repeat rows, or the SELECT cannot be a subquery. The text says what to change.
    Refused(String),
    /// The driver could not bind a value.
    Bind(BindError),
}

impl Error {
    /// Explains an error of the database, if it comes from one of the checks in the page's statement.
    ///
    /// Some problems can only be detected by the database, such as two names that its collation treats as equal. The
    /// statement then fails on purpose, with a message that means nothing to a reader. Give only the database's own
    /// message: a text that quotes the whole statement is taken for such a failure.
    pub fn from_message(message: &str) -> Option<Self> {
        guard::cause(message).map(Self::refused)
    }

    pub(super) fn refused(cause: impl Into<String>) -> Self {
        Self::Refused(cause.into())
    }

    /// The page has the row at the position that it was to begin after.
    pub(super) fn own_row() -> Self {
        Self::refused(
            "the cursor's own row came back, so the database compares another value than it returns. Cast the sort \
             column to an exact type in the SELECT",
        )
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(cause) => f.write_str(cause),
            Self::Bind(_) => f.write_str("a value of the page's statement cannot be bound"),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Refused(_) => None,
            Self::Bind(error) => Some(&**error),
        }
    }
}

/// Why a page fails if it cannot go on from a value in this column.
pub(super) fn unheld(column: &str) -> String {
    format!(
        "a cursor cannot hold the value of `{column}`. Cast it to text or a number in the SELECT"
    )
}
