//! What a handler's body did with its request. The page is finished from these facts.

use std::{
    fmt, mem,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicU8, Ordering},
    },
};

use super::fetched::{Fetched, Origins};
use crate::page::{cursor::stored::Stored, request::spec::SortField};

/// A part of the request that a body can read.
#[derive(Clone, Copy)]
pub(crate) enum Read {
    /// By `is_backward`, `keyset`, or a fetch.
    Direction = 1,
    /// By its own call of `after`. A body needs that to merge in items from another source.
    Position = 2,
    /// By its own call of `fetch_limit`. A body needs that to cut its rows to the size of the page.
    Limit = 4,
    /// By `sort`, `keyset`, or a fetch.
    Sort = 8,
    /// By `offset`, or a fetch.
    Offset = 16,
}

/// The request, each of its clones and the plan of its page share one.
pub(crate) struct Record<Key> {
    read: AtomicU8,
    fetches: Mutex<Option<Fetches<Key>>>,
}

pub(crate) struct Fetches<Key> {
    /// There is at least one.
    pub(crate) all: Vec<Box<dyn Fetched<Key>>>,
    /// Fails with a cause for the log. The first fetch supplies this function, so that a program with no
    /// fetch does not compile it.
    pub(crate) origins: fn(&Evidence<'_, Key>) -> Result<Origins, &'static str>,
}

/// All that is known about the items that a handler returned.
#[cfg_attr(not(feature = "sql"), allow(dead_code))]
pub(crate) struct Evidence<'a, Key> {
    pub(crate) fetches: &'a [Box<dyn Fetched<Key>>],
    pub(crate) record: &'a Record<Key>,
    /// How many items there are.
    pub(crate) count: usize,
    pub(crate) key_at: &'a dyn Fn(usize) -> Key,
    /// Whether the handler called `Batch::retain` or `Batch::map`, and so says that these are its rows.
    pub(crate) are_rows: bool,
    pub(crate) sort: &'static [SortField],
    pub(crate) is_chosen: bool,
    pub(crate) is_backward: bool,
    /// Whether the page has a cursor at its first item too.
    pub(crate) leads_back: bool,
    /// Whether it has one at every item.
    pub(crate) needs_each_row: bool,
    pub(crate) limit: usize,
    /// The position that the page begins after, as a key and as stored values.
    pub(crate) after: (Option<&'a Key>, &'a [Stored]),
}

impl<Key> Record<Key> {
    pub(crate) fn new() -> Self {
        Self { read: AtomicU8::new(0), fetches: Mutex::new(None) }
    }

    pub(crate) fn note(&self, read: Read) {
        self.read.fetch_or(read as u8, Ordering::Relaxed);
    }

    pub(crate) fn has(&self, read: Read) -> bool {
        self.read.load(Ordering::Relaxed) & read as u8 != 0
    }

    #[cfg(feature = "sql")]
    pub(crate) fn add(&self, fetched: Box<dyn Fetched<Key>>)
    where
        Key: crate::page::PageKey,
    {
        let mut fetches = self.fetches.lock().unwrap_or_else(PoisonError::into_inner);
        let first = || Fetches { all: Vec::new(), origins: super::origin::origins };
        fetches.get_or_insert_with(first).all.push(fetched);
    }

    pub(crate) fn take(&self) -> Option<Fetches<Key>> {
        mem::take(&mut self.fetches.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl<Key> fmt::Debug for Record<Key> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Record").finish_non_exhaustive()
    }
}
