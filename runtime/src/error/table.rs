//! The table that the derive writes for each type.

use std::time::Duration;

use http::StatusCode;

use super::{Builtin, CodeEntry, Facts, Retry};

// The bits of a row's flags. The two lowest hold the retry class. The derive writes the same.
const CLASS: u8 = 0b11;
const SEMANTIC: u8 = 1 << 2;
const SHARED: u8 = 1 << 3;
const INTERNAL: u8 = 1 << 4;
const WAITS: u8 = 1 << 5;

/// One variant: its code, status, flags, and notes for the catalog.
///
/// The notes are the doc comment, then `\0d` and a name for each detail and `\0h` and a name for
/// each header. One literal is much cheaper to type-check than a slice for each.
#[derive(Debug)]
pub struct Row(pub &'static str, pub u16, pub u8, pub &'static str);

impl Row {
    /// The code.
    #[inline]
    pub fn code(&self) -> &'static str {
        if self.is_internal() { Builtin::Internal.nested_code() } else { self.0 }
    }

    /// The status.
    #[inline]
    pub fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.1).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    /// The retry class.
    #[inline]
    pub fn retry(&self) -> Retry {
        Retry::ALL.get(usize::from(self.2 & CLASS)).copied().unwrap_or(Retry::Permanent)
    }

    pub(super) const fn is_shared(&self) -> bool {
        self.2 & SHARED != 0
    }

    pub(super) const fn is_internal(&self) -> bool {
        self.2 & INTERNAL != 0
    }

    /// Whether the two may have one code.
    pub(super) const fn agrees_with(&self, other: &Self) -> bool {
        self.1 == other.1 && (self.2 ^ other.2) & (CLASS | SEMANTIC) == 0
    }

    pub(super) fn entry(&self) -> CodeEntry {
        let mut notes = self.3.split('\0');
        let doc: Vec<&str> = notes.next().unwrap_or_default().lines().collect();
        let doc: Vec<&str> =
            doc.iter().map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
        let mut entry = CodeEntry::new(self.0, self.status())
            .with_retry(self.retry())
            .with_semantic(self.2 & SEMANTIC != 0)
            .with_description(doc.join("\n").trim());
        if self.2 & WAITS != 0 {
            entry = entry.with_header("retry-after");
        }
        notes.fold(entry, |entry, note| match note.split_at_checked(1) {
            Some(("d", name)) => entry.with_detail(name),
            Some(("h", name)) => entry.with_header(name),
            _ => entry,
        })
    }
}

/// What answers for a value: one of its type's rows, or the error that it forwards to.
#[allow(missing_debug_implementations)]
pub enum Source<'a> {
    /// The row at this index.
    Row(usize),
    /// The field of a `transparent` variant.
    Forward(&'a dyn super::ApiError),
}

/// A derived type's own rows.
#[derive(Debug)]
pub struct Table {
    /// The type's name.
    pub name: &'static str,
    /// Where the type is defined. Addresses cannot be compared at compile time.
    pub origin: &'static str,
    /// One for each variant that is not `transparent`.
    pub rows: &'static [Row],
}

impl Table {
    /// [`ApiError::code`](super::ApiError::code)
    #[inline]
    pub fn code<'a>(&self, source: Source<'a>) -> &'a str {
        match source {
            Source::Row(at) => self.rows[at].code(),
            Source::Forward(inner) => inner.code(),
        }
    }

    /// [`ApiError::status`](super::ApiError::status)
    #[inline]
    pub fn status(&self, source: Source<'_>) -> StatusCode {
        match source {
            Source::Row(at) => self.rows[at].status(),
            Source::Forward(inner) => inner.status(),
        }
    }

    /// [`ApiError::retry`](super::ApiError::retry)
    #[inline]
    pub fn retry(&self, source: Source<'_>) -> Retry {
        match source {
            Source::Row(at) => self.rows[at].retry(),
            Source::Forward(inner) => inner.retry(),
        }
    }

    /// [`ApiError::retry_after`](super::ApiError::retry_after), for a variant that has no wait.
    #[inline]
    pub fn retry_after(&self, source: Source<'_>) -> Option<Duration> {
        match source {
            Source::Row(_) => None,
            Source::Forward(inner) => inner.retry_after(),
        }
    }

    /// The part of [`ApiError::describe`](super::ApiError::describe) that needs no field.
    pub fn describe(&self, source: Source<'_>, facts: &mut Facts) {
        match source {
            Source::Row(at) if self.rows[at].is_internal() => facts.builtin(Builtin::Internal),
            Source::Row(at) if self.rows[at].2 & SEMANTIC != 0 => facts.semantic(),
            Source::Row(_) => facts,
            Source::Forward(inner) => facts.forward(inner),
        };
    }
}
