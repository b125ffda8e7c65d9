//! The account by which a handler has merged several sources: an item whose key is that of a fetched row
//! is that row, and any other item came from elsewhere.

use std::cmp::Ordering;

use super::{
    REORDERED, TWO_ROWS,
    table::{Parts, Table, rank, sorted},
};
use crate::page::{
    PageKey,
    source::{
        fetched::{KeyMatch, NOT_UNIQUE, Origins, RowId},
        likeness::Likeness,
    },
};

const UNSORTED: &str = "the handler merges its sources in another order than that of `sort(...)`, so \
    rows would be lost or repeated. Sort the merged items, in reverse if `page.is_backward()`";

const PAST_THE_FETCH: &str = "the handler drops fetched rows and fills the page from another source, so \
    the rows that `page.fetch` has not read yet would be lost. Merge all the rows, and then leave some \
    out with `Batch::retain`";

/// How many rows with one likeness are compared with an item, so that the time stays in proportion.
const MAX_CANDIDATES: usize = 16;

pub(super) struct Merge<'a, Key> {
    table: &'a Table<'a, Key>,
    /// The row of each item.
    links: Vec<Option<RowId>>,
    /// The rows that no item is.
    left_out: Vec<&'a Parts>,
}

impl<'a, Key: PageKey> Merge<'a, Key> {
    pub(super) fn new(table: &'a Table<'a, Key>) -> Self {
        let mut index: Vec<(&Parts, RowId)> = Vec::new();
        for (fetch, rows) in table.rows.iter().enumerate() {
            index.extend(rows.iter().enumerate().map(|(at, row)| (row, RowId { fetch, at })));
        }
        index.sort_by(|first, second| rank(first.0, second.0));

        let mut is_taken: Vec<bool> = vec![false; index.len()];
        let link = |(item, key): (&Parts, &Key)| {
            let start = index.partition_point(|(row, _)| rank(row, item).is_lt());
            let alike = (start..index.len()).take_while(|at| rank(index[*at].0, item).is_eq());
            let is_only_one = table.has_only_fetched && alike.clone().take(2).count() == 1;
            let fitting = alike.take(MAX_CANDIDATES).filter(|place| {
                let RowId { fetch, at } = index[*place].1;
                is_only_one || table.evidence.fetches[fetch].matching(at, key) >= KeyMatch::Decoded
            });
            let place = fitting.min_by_key(|place| is_taken[*place])?;
            is_taken[place] = true;
            Some(index[place].1)
        };
        let links = table.items.iter().zip(table.keys).map(link).collect();
        let left_out = index.iter().zip(is_taken).filter(|(_, is_taken)| !is_taken);
        Self { table, links, left_out: left_out.map(|((row, _), _)| *row).collect() }
    }

    /// Whether some item has the key of a row.
    pub(super) fn has_rows(&self) -> bool {
        self.links.iter().any(Option::is_some)
    }

    pub(super) fn has_only_rows(&self) -> bool {
        self.links.iter().all(Option::is_some)
    }

    /// Rounding leaves a value as it is if it is round already. So if one item has a row's exact values, the
    /// item at that row's place must have them too. And where some items are their rows, an item with a
    /// longer text than its row is rather from elsewhere, if the handler `may_merge`.
    pub(super) fn rules_out_rounding(&self, may_merge: bool) -> bool {
        let keys = self.table.keys;
        let is_changed = |(link, key): (&Option<RowId>, &Key)| {
            link.is_some_and(|row| keys.get(row.at).is_some_and(|in_place| in_place != key))
        };
        let mut parts = self.table.items.iter().flatten().zip(self.table.rows[0].iter().flatten());
        self.links.iter().zip(keys).any(is_changed)
            || may_merge && self.has_rows() && parts.any(|(part, value)| part.is_longer_text(value))
    }

    /// Whether the items can be the result of adding others to the rows, sorting all, and keeping the first.
    pub(super) fn is_sorted_in(&self) -> bool {
        let (table, start) = (self.table, self.table.start());
        let is_alike = |item: &Parts| {
            let mut parts =
                table.rows.iter().flatten().take(1).flat_map(|row| row.iter().zip(item));
            parts.all(|(value, part)| value.is_same_kind(part))
        };
        let in_order: Vec<&Parts> = start.iter().chain(&table.items).collect();
        !self.has_only_rows()
            && table.items.iter().all(is_alike)
            && in_order.windows(2).all(|pair| self.may_precede([pair[0], pair[1]]))
            && self.unexplained().next().is_none()
    }

    fn may_precede(&self, pair: [&Parts; 2]) -> bool {
        self.table.order(Likeness::likely_order, pair).is_none_or(Ordering::is_lt)
            || !self.table.has_likely_order
    }

    /// The rows that are left out though they come before the last item.
    fn unexplained(&self) -> impl Iterator<Item = &'a Parts> {
        let last = self.table.items.last();
        let is_after = move |row: &Parts| last.is_none_or(|last| self.may_precede([last, row]));
        self.left_out.iter().copied().filter(move |row| !is_after(row))
    }

    /// The links, if a page can end where this account says. Fails with a cause.
    pub(super) fn origins(self) -> Result<Origins, &'static str> {
        let count = self.links.len().min(self.table.evidence.limit);
        if let Some(end) = count.checked_sub(1) {
            self.check_each_fetch(end)?;
            self.check_among_sources(end)?;
            let edges = [Some(end), self.table.evidence.leads_back.then_some(0)];
            let mut merged = edges.into_iter().flatten().filter(|at| self.links[*at].is_none());
            merged.try_for_each(|at| self.check_is_no_row(&self.table.items[at]))?;
        }
        Ok(Origins::Each(self.links))
    }

    /// The rows of one fetch must be in the page up to some row, and after it from there on.
    fn check_each_fetch(&self, end: usize) -> Result<(), &'static str> {
        let mut furthest: Vec<Option<usize>> = vec![None; self.table.rows.len()];
        for row in self.links[..=end].iter().flatten() {
            furthest[row.fetch] = furthest[row.fetch].max(Some(row.at));
        }
        let is_passed = |row: &RowId| Some(row.at) < furthest[row.fetch];
        match self.links[end..].iter().flatten().any(is_passed) {
            true => Err(REORDERED),
            false => Ok(()),
        }
    }

    /// The same must hold between the sources, as far as their order is certain.
    fn check_among_sources(&self, end: usize) -> Result<(), &'static str> {
        let table = self.table;
        let order =
            |parts: &Parts| table.order(Likeness::certain_order, [parts, &table.items[end]]);
        let is_misplaced = |(place, link): (usize, &Option<RowId>)| {
            let wrong = if place < end { Ordering::Greater } else { Ordering::Less };
            link.is_some_and(|row| self.links[end].is_none_or(|own| own.fetch != row.fetch))
                && order(&table.items[place]) == Some(wrong)
        };
        let ends_early = |rows: &Vec<Parts>| {
            rows.len() > table.evidence.limit && rows.last().and_then(order) == Some(Ordering::Less)
        };
        let ties_with_end = |key: &Key| *key == table.keys[end];
        if table.keys[end + 1..].iter().any(ties_with_end) {
            Err(NOT_UNIQUE)
        } else if !table.has_likely_order {
            Ok(())
        } else if self.links.iter().enumerate().any(is_misplaced) {
            Err(UNSORTED)
        } else if table.rows.iter().any(ends_early) {
            Err(PAST_THE_FETCH)
        } else {
            Ok(())
        }
    }

    /// A cursor will have only this item's key. That is wrong if the handler has changed the keys of its
    /// rows, which would make them look as if they came from elsewhere.
    fn check_is_no_row(&self, edge: &Parts) -> Result<(), &'static str> {
        // An item from elsewhere can be near a later row in one column by chance, but hardly in several.
        let is_telling = edge.len() > 1 || self.table.has_only_fetched;
        let is_its_row = |row: &&Parts| is_telling && self.table.rounds(row, edge);
        if self.left_out.iter().any(is_its_row)
            || !self.has_rows() && !self.left_out.is_empty() && !self.is_sorted_in()
        {
            return Err(TWO_ROWS);
        }
        let items = self.table.items.iter().zip(&self.links);
        let others = sorted(items.filter(|(_, link)| link.is_none()).map(|(item, _)| item));
        let may_be_an_item = |row: &Parts| {
            let at = others.partition_point(|item| rank(item, row).is_lt());
            let mut nearest = others[at.saturating_sub(1)..].iter().take(2);
            nearest.any(|item| self.table.rounds_last(row, item))
        };
        if self.unexplained().any(may_be_an_item) { Err(TWO_ROWS) } else { Ok(()) }
    }
}
