//! The rows that `page.fetch` has read, as the finishing of a page sees them.

use std::marker::PhantomData;

use sqlx::{Column, Row};

use super::{
    database::{SqlDatabase, ordinal},
    key::SqlKey,
};
use crate::{
    adapters::sql,
    page::{
        cursor::stored::Stored,
        request::spec::SortField,
        source::{
            fetched::{Fetched, KeyMatch},
            likeness::Likeness,
        },
    },
};

pub(super) struct Rows<DB: SqlDatabase, Shape> {
    rows: Vec<DB::Row>,
    /// The number of their sort.
    choice: usize,
    sort: &'static [SortField],
    /// The number of each sort column. That of a column which the rows lack is out of range.
    columns: Vec<usize>,
    /// Whether each row has the next one's value in the last sort column. That tells most rows apart.
    repeats: Vec<bool>,
    shape: PhantomData<fn() -> Shape>,
}

impl<DB: SqlDatabase, Shape> Rows<DB, Shape> {
    pub(super) fn new(rows: Vec<DB::Row>, choice: usize, sort: &'static [SortField]) -> Self {
        let column = |field: &SortField| ordinal(rows.first()?, field.column);
        let columns: Vec<usize> =
            sort.iter().map(|field| column(field).unwrap_or(usize::MAX)).collect();
        let mut values = rows.iter().map(|row| DB::stored(row, *columns.last()?)).peekable();
        let mut repeats: Vec<bool> = Vec::with_capacity(rows.len());
        while let Some(value) = values.next() {
            repeats.push(match (&value, values.peek()) {
                (Some(value), Some(Some(next))) => value.is_same(next),
                (value, next) => next == Some(value),
            });
        }
        Self { rows, choice, sort, columns, repeats, shape: PhantomData }
    }

    /// Whether a row has exactly these sort values.
    pub(super) fn has(&self, position: &[Stored]) -> bool {
        let Some((last, column)) = position.last().zip(self.columns.last()) else { return false };
        let may_be_it = |at: &usize| DB::stored(&self.rows[*at], *column).as_ref() == Some(last);
        (0..self.rows.len()).filter(may_be_it).any(|at| self.values(at).as_deref() == Ok(position))
    }

    fn values(&self, at: usize) -> Result<Vec<Stored>, String> {
        let value = |(column, field): (&usize, &SortField)| {
            DB::stored(&self.rows[at], *column).ok_or_else(|| sql::unheld(field.column))
        };
        self.columns.iter().zip(self.sort).map(value).collect()
    }
}

impl<DB: SqlDatabase, Shape, Key: SqlKey<DB, Shape>> Fetched<Key> for Rows<DB, Shape> {
    fn len(&self) -> usize {
        self.rows.len()
    }

    fn key(&self, at: usize) -> Option<Key> {
        Key::decode(&self.rows[at], self.choice, &self.columns)
    }

    fn matching(&self, at: usize, key: &Key) -> KeyMatch {
        key.with_parts(|parts| {
            let matches = parts.iter().zip(&self.columns);
            let matches = matches.map(|(part, column)| part.matching(&self.rows[at], *column));
            if parts.len() == self.sort.len() {
                KeyMatch::of_parts(matches)
            } else {
                KeyMatch::Other
            }
        })
    }

    fn stored(&self, at: usize) -> Result<Vec<Stored>, String> {
        self.values(at)
    }

    fn is_tied(&self, at: usize) -> bool {
        self.repeats[at]
            && (self.values(at).iter().zip(&self.values(at + 1)))
                .any(|(values, next)| values.iter().zip(next).all(|(own, next)| own.is_same(next)))
    }

    fn may_tie(&self, at: usize) -> bool {
        self.sort.len() > 1 && self.repeats[at]
    }

    fn prefers_stored(&self) -> bool {
        false
    }

    fn likeness(&self, stored: &[Stored]) -> Vec<Likeness> {
        let likeness = |(value, column): (&Stored, &usize)| {
            Some(DB::likeness(value, self.rows.first()?.columns().get(*column)?.type_info()))
        };
        stored
            .iter()
            .zip(&self.columns)
            .map(|it| likeness(it).unwrap_or(Likeness::NOTHING))
            .collect()
    }

    fn has_column_of(&self, keys: &[Key]) -> bool {
        let has_them = |column: usize| {
            self.rows.iter().zip(keys).all(|(row, key)| {
                let last = key.with_parts(|parts| Some(parts.last()?.matching(row, column)));
                last >= Some(KeyMatch::Decoded)
            })
        };
        self.rows.first().is_some_and(|first| (0..first.len()).any(has_them))
    }
}
