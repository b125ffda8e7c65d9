//! The rows that `page.fetch` or one of its twins has read.

#[cfg(feature = "sql")]
use super::likeness::Likeness;
use crate::page::cursor::stored::Stored;

pub(crate) const NOT_UNIQUE: &str = "the sort key is not unique: another row has the same key as the \
    last row of a page, and would be lost. End `sort(...)` with a unique field, such as `id`";

/// How a key compares with the sort columns of a row, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(feature = "sql"), allow(dead_code))]
pub enum KeyMatch {
    Other,
    /// The last of several parts, which is the unique one, is the row's.
    LastPart,
    /// It is what the columns decode to.
    Decoded,
    /// Bound, it is exactly what they hold.
    Bound,
}

#[cfg(feature = "sql")]
impl KeyMatch {
    /// That of a key, from those of its parts.
    pub(crate) fn of_parts(mut parts: impl DoubleEndedIterator<Item = Self>) -> Self {
        match parts.next_back() {
            None | Some(Self::Other) => Self::Other,
            Some(last) => parts.fold(last, Ord::min).max(Self::LastPart),
        }
    }
}

/// The rows of one query, in the order of the page. Each `at` is the number of a row, below `len()`.
pub(crate) trait Fetched<Key>: Send {
    fn len(&self) -> usize;

    /// The row's sort columns as a key, if they decode as one.
    fn key(&self, at: usize) -> Option<Key>;

    fn matching(&self, at: usize, key: &Key) -> KeyMatch;

    /// The row's sort values. It fails, with a cause, for a type that a cursor cannot hold.
    fn stored(&self, at: usize) -> Result<Vec<Stored>, String>;

    /// Whether a row follows this one, and has the very same sort values.
    fn is_tied(&self, at: usize) -> bool;

    /// Whether the row after this one has the same value in the last of several columns. The others can
    /// then be equal though they differ, as `a` and `A` can, and the next page must ask the database.
    fn may_tie(&self, at: usize) -> bool;

    /// Whether the next page costs more if it has only the key.
    fn prefers_stored(&self) -> bool;

    /// Values of these sort columns, in the form in which keys are compared with them.
    #[cfg(feature = "sql")]
    fn likeness(&self, stored: &[Stored]) -> Vec<Likeness>;

    /// Whether some column, sorted by or not, has the last part of the first key in the first row, that
    /// of the second key in the second row, and so on. To say no is safe.
    #[cfg(feature = "sql")]
    fn has_column_of(&self, keys: &[Key]) -> bool;
}

/// One row of one fetch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RowId {
    pub(crate) fetch: usize,
    pub(crate) at: usize,
}

/// Where the items that a handler returned came from.
#[cfg_attr(not(feature = "sql"), allow(dead_code))]
pub(crate) enum Origins {
    /// Each is the row that has its place in the only fetch.
    InPlace,
    /// The row of each. An item that the handler got elsewhere has none.
    Each(Vec<Option<RowId>>),
    /// They are what is left of the only fetch after the handler dropped some rows, and it is not known
    /// which.
    Thinned,
}
