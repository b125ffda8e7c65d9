//! The record that counts one caller's keys.
//!
//! Format 1 is the byte 1, and then pairs of big-endian `u64`: a Unix time in milliseconds, and how many
//! keys expire by then. A pair whose second number is 0 counts nothing, and any reader may drop it. Each
//! write adds one such pair with a random first number. This *mark* lets a writer whose answer was lost
//! see later whether its write arrived.

use std::{collections::BTreeMap, time::Duration};

const FORMAT: u8 = 1;
/// How many of the latest writes keep their marks.
const MARKS: usize = 8;

pub(super) struct Count {
    /// How many keys expire by each time.
    keys: BTreeMap<u64, u64>,
    /// The latest is first.
    marks: Vec<u64>,
}

impl Count {
    /// Reads the keys that have not expired by `now`. `None` if the record has another format.
    pub(super) fn read(record: &[u8], now: u64) -> Option<Self> {
        let ([] | [FORMAT, ..]) = record else { return None };
        let numbers: &[[u8; 8]] = record.get(1..).unwrap_or_default().as_chunks().0;
        let mut count = Self { keys: BTreeMap::new(), marks: Vec::new() };
        for pair in numbers.as_chunks::<2>().0 {
            match pair.map(u64::from_be_bytes) {
                [mark, 0] => count.marks.push(mark),
                [expires, keys] if expires > now => _ = count.keys.insert(expires, keys),
                _ => {}
            }
        }
        Some(count)
    }

    pub(super) fn write(&self, mark: u64) -> Vec<u8> {
        let marks = [&mark].into_iter().chain(&self.marks).take(MARKS).map(|mark| [*mark, 0]);
        let keys = self.keys.iter().map(|(expires, keys)| [*expires, *keys]);
        [FORMAT].into_iter().chain(marks.chain(keys).flatten().flat_map(u64::to_be_bytes)).collect()
    }

    pub(super) fn has_mark(&self, mark: u64) -> bool {
        self.marks.contains(&mark)
    }

    /// How long until its last key expires.
    pub(super) fn lifetime(&self, now: u64) -> Duration {
        Duration::from_millis(self.keys.keys().last().map_or(0, |last| last.saturating_sub(now)))
    }

    /// Counts one more key, unless there are `max` already. The error is when the first of those expires.
    pub(super) fn add(&mut self, expires: u64, max: u64) -> Result<(), u64> {
        let held = self.keys.values().fold(0, |sum: u64, keys| sum.saturating_add(*keys));
        if let Some(first) = self.keys.keys().next().filter(|_| held >= max) {
            return Err(*first);
        }
        *self.keys.entry(expires).or_default() += 1;
        Ok(())
    }

    pub(super) fn remove(&mut self, expires: u64) {
        if let Some(keys @ 2..) = self.keys.remove(&expires) {
            self.keys.insert(expires, keys - 1);
        }
    }
}
