//! What `page.fetch` read, and which of those rows an item that the handler returned is.

// Only a database's feature records anything.
#![cfg_attr(not(feature = "_sql"), allow(dead_code))]

use std::{
    any::{Any, type_name},
    fmt,
    sync::{Arc, Mutex, PoisonError},
};

use crate::page::{cursor::stored::Stored, request::spec::SortField};

/// How a key compares with the sort columns of a row, worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum KeyMatch {
    Other,
    /// The last of several parts, which is the unique one, is the row's.
    LastPart,
    /// It is what the columns decode to.
    Decoded,
    /// Bound, it is exactly what they hold.
    Bound,
}

impl KeyMatch {
    /// That of a key, from that of its last part and those of the others.
    pub(crate) fn of_parts(last: Self, others: impl IntoIterator<Item = Self>) -> Self {
        match last {
            Self::Other => Self::Other,
            _ => others.into_iter().fold(last, Ord::min).max(Self::LastPart),
        }
    }
}

/// One row's sort columns.
pub(crate) struct RowAt<'a> {
    pub(crate) rows: &'a dyn Any,
    pub(crate) at: usize,
    pub(crate) sort: &'static [SortField],
}

/// The rows of one query, in a type that only the functions here know.
pub(crate) struct Fetched<Key> {
    pub(crate) rows: Box<dyn Any + Send + Sync>,
    pub(crate) sort: &'static [SortField],
    /// The list that the handler got.
    pub(crate) given: ListId,
    /// Whether the next page costs more if it has only the key.
    pub(crate) prefers_stored: bool,
    pub(crate) fit: fn(RowAt<'_>, &Key) -> KeyMatch,
    pub(crate) key: fn(RowAt<'_>) -> Option<Key>,
    pub(crate) stored: fn(RowAt<'_>) -> Result<Vec<Stored>, String>,
}

/// Enough of a `Vec` to tell whether a handler returns the one that it got.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ListId {
    pub(crate) len: usize,
    item_type: &'static str,
    buffer: (usize, usize),
}

impl ListId {
    #[allow(clippy::ptr_arg)]
    pub(crate) fn of<T>(list: &Vec<T>) -> Self {
        let buffer = (list.as_ptr().addr(), list.capacity());
        Self { len: list.len(), item_type: type_name::<T>(), buffer }
    }
}

impl<Key> Fetched<Key> {
    pub(crate) fn len(&self) -> usize {
        self.given.len
    }

    fn row(&self, at: usize) -> RowAt<'_> {
        RowAt { rows: &*self.rows, at, sort: self.sort }
    }

    pub(crate) fn fit(&self, at: usize, key: &Key) -> KeyMatch {
        if at < self.len() { (self.fit)(self.row(at), key) } else { KeyMatch::Other }
    }

    pub(crate) fn key(&self, at: usize) -> Option<Key> {
        (self.key)(self.row(at))
    }

    pub(crate) fn stored(&self, at: usize) -> Result<Vec<Stored>, String> {
        (self.stored)(self.row(at))
    }

    /// Whether the next row has the same value in the last of several columns. The others can then be
    /// equal though they differ, as `a` and `A` can, and the next page must ask the database.
    pub(crate) fn may_tie(&self, at: usize) -> bool {
        let last = |at: usize| {
            let sort = &self.sort[self.sort.len() - 1..];
            (self.stored)(RowAt { sort, ..self.row(at) })
        };
        self.sort.len() > 1 && at + 1 < self.len() && last(at) == last(at + 1)
    }

    /// The first row that fits this well, looking from `from` on and then before it.
    fn find(&self, key: &Key, from: usize, least: KeyMatch) -> Option<usize> {
        let from = from.min(self.len());
        (from..self.len()).chain(0..from).find(|at| self.fit(*at, key) >= least)
    }
}

/// Shared by a request and the plan that finishes its page.
pub(crate) struct Fetches<Key>(Arc<Mutex<Vec<Fetched<Key>>>>);

impl<Key> Fetches<Key> {
    pub(crate) fn new() -> Self {
        Self(Arc::default())
    }

    pub(crate) fn add(&self, fetched: Fetched<Key>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(fetched);
    }

    pub(crate) fn take(&self) -> Vec<Fetched<Key>> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl<Key> Clone for Fetches<Key> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<Key> fmt::Debug for Fetches<Key> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fetches").finish_non_exhaustive()
    }
}

/// The row that the item at `index` of the `returned` list was made from.
///
/// A handler can convert rows, drop some, and merge in items from elsewhere, and its key can differ
/// from the columns. So a row is known by its key if it can be, and otherwise by its place.
pub(crate) fn locate<Key>(
    fetches: &[Fetched<Key>],
    returned: ListId,
    index: usize,
    key_at: impl Fn(usize) -> Option<Key>,
) -> Option<(&Fetched<Key>, usize)> {
    let key = key_at(index)?;
    let by_key =
        || fetches.iter().find_map(|it| Some((it, it.find(&key, index, KeyMatch::Decoded)?)));
    let [only] = fetches else { return by_key() };
    if returned.len == only.len() && only.fit(index, &key) >= KeyMatch::LastPart {
        return Some((only, index));
    }
    by_key().or_else(|| {
        if returned.len < only.len() {
            return Some((only, only.find(&key, index, KeyMatch::LastPart)?));
        }
        let is_moved = |at: usize| {
            key_at(at)
                .and_then(|key| only.find(&key, at, KeyMatch::Decoded))
                .is_some_and(|row| row != at)
        };
        let is_converted = returned.item_type != only.given.item_type;
        let is_in_place = (returned == only.given || is_converted && returned.len == only.len())
            && ![0, index.saturating_sub(1), index + 1].into_iter().any(is_moved);
        is_in_place.then_some((only, index))
    })
}
