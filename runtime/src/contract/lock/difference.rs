//! One way in which a contract differs from its lock file.

use std::fmt;

/// What it takes to accept a difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Severity {
    Safe,
    Breaking,
    Forbidden,
}

impl Severity {
    #[inline]
    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Breaking => "breaking",
            Self::Forbidden => "error",
        }
    }
}

/// Takes each difference of one code or list, as the rest of a sentence that begins with its name.
pub(super) type Note<'a> = &'a mut dyn FnMut(Severity, String);

/// One way in which a contract differs from its lock file. `Display` says it in a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub(super) severity: Severity,
    /// The name by which an update accepts it: that of a code, a list, an enum of sorts or a setting.
    pub(super) subject: String,
    is_of_code: bool,
    text: String,
}

impl Difference {
    /// The code that differs, unless the difference is in a list or in the whole file.
    #[inline]
    pub fn code(&self) -> Option<&str> {
        self.is_of_code.then_some(&self.subject)
    }

    /// Whether it can break a client, so that `API_ENVELOPE_UPDATE=1` does not accept it.
    #[inline]
    pub fn is_breaking(&self) -> bool {
        self.severity > Severity::Safe
    }

    #[inline]
    pub(super) fn new(severity: Severity, subject: &str, text: String) -> Self {
        Self { severity, subject: subject.to_owned(), is_of_code: false, text }
    }

    pub(super) fn of_code(severity: Severity, code: &str, what: impl fmt::Display) -> Self {
        Self { is_of_code: true, ..Self::new(severity, code, format!("{code} {what}")) }
    }
}

impl fmt::Display for Difference {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
