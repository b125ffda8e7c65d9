//! The keys of the items and the sort values of the rows, in one form.

use std::cmp::Ordering;

use crate::page::{
    PageKey,
    source::{
        likeness::{Likeness, Step, json_parts},
        record::{Evidence, Read},
    },
};

/// One likeness for each sort column.
pub(super) type Parts = Vec<Likeness>;

pub(super) struct Table<'a, Key> {
    pub(super) evidence: &'a Evidence<'a, Key>,
    pub(super) keys: &'a [Key],
    pub(super) items: Vec<Parts>,
    /// Those of each fetch.
    pub(super) rows: Vec<Vec<Parts>>,
    /// What each part of the keys can have been rounded to.
    steps: Vec<Step>,
    /// Whether the rows of each fetch are in the order of their likenesses, which those of an enum need not be.
    pub(super) has_likely_order: bool,
    /// Whether there are several fetches, and the body has not read the position that another source would
    /// need. Each item is then some row, also if its key has another case or form.
    pub(super) has_only_fetched: bool,
}

fn of_key<Key: PageKey>(evidence: &Evidence<'_, Key>, key: &Key) -> Parts {
    let count = evidence.sort.len();
    let like = |(whole, places): (serde_json::Value, Vec<String>)| {
        places.iter().map(|place| whole.pointer(place).map(Likeness::of_json)).collect()
    };
    json_parts(key, count, evidence.is_chosen)
        .and_then(like)
        .unwrap_or_else(|| vec![Likeness::NOTHING; count])
}

impl<'a, Key: PageKey> Table<'a, Key> {
    pub(super) fn new(evidence: &'a Evidence<'a, Key>, keys: &'a [Key]) -> Self {
        let count = evidence.sort.len();
        let mut items: Vec<Parts> = keys.iter().map(|key| of_key(evidence, key)).collect();
        let (mut rows, mut holds_text) = (Vec::<Vec<Parts>>::new(), vec![false; count]);
        for fetched in evidence.fetches {
            let row = |at: usize| {
                let stored: Parts = (fetched.stored(at).map(|stored| fetched.likeness(&stored)))
                    .unwrap_or_else(|_| vec![Likeness::NOTHING; count]);
                holds_text.iter_mut().zip(&stored).for_each(|(holds, it)| *holds |= it.is_text());
                // A row that decodes as a key serializes as the items do, whatever its type.
                fetched.key(at).map_or(stored, |key| of_key(evidence, &key))
            };
            rows.push((0..fetched.len()).map(row).collect());
        }
        // A decimal serializes as text, but only a column of text sorts '16' before '4'.
        for parts in rows.iter_mut().flatten().chain(&mut items) {
            let numbers = parts.iter_mut().zip(&holds_text).filter(|(_, holds)| !**holds);
            numbers.for_each(|(part, _)| part.forget_spelling());
        }
        let step =
            |part: usize| Step::of(&items.iter().map(|item| &item[part]).collect::<Vec<_>>());
        let steps: Vec<Step> = (0..count).map(step).collect();
        let has_only_fetched = rows.len() > 1 && !evidence.record.has(Read::Position);
        let table =
            Self { evidence, keys, items, rows, steps, has_likely_order: true, has_only_fetched };
        let mut pairs = table.rows.iter().flat_map(|rows| rows.windows(2));
        let has_likely_order = pairs.all(|pair| {
            table.order(Likeness::likely_order, [&pair[0], &pair[1]]) != Some(Ordering::Greater)
        });
        Self { has_likely_order, ..table }
    }

    /// The position that the page begins after.
    pub(super) fn start(&self) -> Option<Parts> {
        match self.evidence.after {
            (key, []) => key.map(|key| of_key(self.evidence, key)),
            (_, stored) => Some(self.evidence.fetches[0].likeness(stored)),
        }
    }

    /// Whether each item has the values of the row at its place in the first fetch, perhaps rounded.
    pub(super) fn is_rounded_in_place(&self) -> bool {
        self.rows[0].iter().zip(&self.items).all(|(row, item)| self.rounds(row, item))
    }

    /// Whether an item's key can be the values of a row, perhaps rounded.
    pub(super) fn rounds(&self, row: &Parts, item: &Parts) -> bool {
        self.steps.iter().zip(row).zip(item).all(|((step, value), part)| step.rounds(value, part))
    }

    /// Whether the items have the last sort values of the first fetch in some order, perhaps rounded.
    pub(super) fn is_permuted(&self) -> bool {
        let [rows, items] = [&self.rows[0], &self.items].map(|all| sorted(all.iter()));
        rows.into_iter().zip(items).all(|(row, item)| self.rounds_last(row, item))
    }

    /// Whether the last part of an item's key can be that of a row, perhaps rounded.
    pub(super) fn rounds_last(&self, row: &Parts, item: &Parts) -> bool {
        let last = self.steps.len() - 1;
        self.steps[last].rounds(&row[last], &item[last])
    }

    /// Which of the two this page meets first, if `order` knows that of the parts that decide it.
    pub(super) fn order(
        &self,
        order: fn(&Likeness, &Likeness) -> Option<Ordering>,
        [first, second]: [&Parts; 2],
    ) -> Option<Ordering> {
        for ((first, second), field) in first.iter().zip(second).zip(self.evidence.sort) {
            match order(first, second)? {
                Ordering::Equal => {}
                order if field.descending == self.evidence.is_backward => return Some(order),
                order => return Some(order.reverse()),
            }
        }
        Some(Ordering::Equal)
    }
}

/// An order for searching. The last part comes first, because it is the unique one.
#[inline]
pub(super) fn rank(first: &Parts, second: &Parts) -> Ordering {
    let mut orders = first.iter().zip(second).rev().map(|(first, second)| first.rank(second));
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

pub(super) fn sorted<'a>(all: impl Iterator<Item = &'a Parts>) -> Vec<&'a Parts> {
    let mut all: Vec<&Parts> = all.collect();
    all.sort_by(|first, second| rank(first, second));
    all
}
