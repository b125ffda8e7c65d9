//! The rows that `page.fetch` has read, as the finishing of a page sees them.

use std::marker::PhantomData;

use sqlx::{Column, FromRow, Row, ValueRef};

use super::{cells::Cells, database::SqlDatabase, key::SqlKey};
use crate::{
    adapters::sql::{self, overrides},
    page::{
        cursor::stored::Stored,
        request::spec::SortField,
        source::{
            fetched::{Fetched, KeyMatch},
            likeness::Likeness,
        },
    },
};

/// What a statement has given, and where its sort columns are.
#[allow(missing_debug_implementations)]
pub struct Table<DB: SqlDatabase> {
    cells: Cells<DB>,
    columns: Vec<usize>,
}

impl<DB: SqlDatabase> Table<DB> {
    /// Makes an item of each row, and keeps the rows.
    pub(super) fn read<T: for<'r> FromRow<'r, DB::Row>>(
        rows: Vec<DB::Row>,
        columns: Vec<usize>,
    ) -> sqlx::Result<(Vec<T>, Self)> {
        let mut items: Vec<T> = Vec::with_capacity(rows.len());
        for row in &rows {
            items.push(T::from_row(row)?);
        }
        Ok((items, Self { cells: Cells::Rows(rows), columns }))
    }

    /// Keeps only the sort columns, of which there is at least one.
    #[cfg(feature = "sqlx-macros")]
    pub(super) fn copied(rows: &[DB::Row], columns: &[usize]) -> Self {
        let width = columns.len();
        let mut values: Vec<Option<DB::Value>> = Vec::with_capacity(rows.len() * width);
        for row in rows {
            values.extend(
                columns.iter().map(|column| Some(ValueRef::to_owned(&DB::raw(row, *column)?))),
            );
        }
        Self { cells: Cells::Copies { width, values }, columns: (0..width).collect() }
    }
}

pub(super) struct Rows<DB: SqlDatabase, Shape> {
    cells: Cells<DB>,
    /// The number of their sort.
    choice: usize,
    sort: &'static [SortField],
    /// The number of each sort column. That of a column which the rows lack is out of range.
    columns: Vec<usize>,
    /// Whether each row has the next one's value in the last sort column. That tells most rows apart.
    repeats: Vec<bool>,
    shape: PhantomData<fn() -> Shape>,
}

/// The number of each sort column among the rows' own. `names` are the SELECT's for them, if it has others.
pub(super) fn sort_columns<R: Row>(rows: &[R], sort: &[SortField], names: &[String]) -> Vec<usize> {
    let column = |(at, field): (usize, &SortField)| {
        let name: &str = names.get(at).map_or(field.column, String::as_str);
        let all = rows.first()?.columns();
        let find =
            |is_it: &dyn Fn(&str) -> bool| all.iter().position(|column| is_it(column.name()));
        // SQLite and MySQL match a name in any case, and PostgreSQL cuts a long override short.
        find(&|own| own == name)
            .or_else(|| find(&|own| own.eq_ignore_ascii_case(name)))
            .or_else(|| find(&|own| name.starts_with(own) && overrides::bare(own) == field.column))
    };
    sort.iter().enumerate().map(|field| column(field).unwrap_or(usize::MAX)).collect()
}

impl<DB: SqlDatabase, Shape> Rows<DB, Shape> {
    pub(super) fn new(
        Table { cells, columns }: Table<DB>,
        choice: usize,
        sort: &'static [SortField],
    ) -> Self {
        let last = |at: usize| DB::stored(cells.row(at).cell(*columns.last()?));
        let mut values = (0..cells.len()).map(last).peekable();
        let mut repeats: Vec<bool> = Vec::with_capacity(cells.len());
        while let Some(value) = values.next() {
            repeats.push(match (&value, values.peek()) {
                (Some(value), Some(Some(next))) => value.is_same(next),
                (value, next) => next == Some(value),
            });
        }
        Self { cells, choice, sort, columns, repeats, shape: PhantomData }
    }

    /// Whether a row has exactly these sort values.
    pub(super) fn has(&self, position: &[Stored]) -> bool {
        let Some((last, column)) = position.last().zip(self.columns.last()) else { return false };
        let may_be_it =
            |at: &usize| DB::stored(self.cells.row(*at).cell(*column)).as_ref() == Some(last);
        (0..self.cells.len()).filter(may_be_it).any(|at| self.values(at).as_deref() == Ok(position))
    }

    fn values(&self, at: usize) -> Result<Vec<Stored>, String> {
        let value = |(column, field): (&usize, &SortField)| {
            DB::stored(self.cells.row(at).cell(*column)).ok_or_else(|| sql::unheld(field.column))
        };
        self.columns.iter().zip(self.sort).map(value).collect()
    }
}

impl<DB: SqlDatabase, Shape, Key: SqlKey<DB, Shape>> Fetched<Key> for Rows<DB, Shape> {
    fn len(&self) -> usize {
        self.cells.len()
    }

    fn key(&self, at: usize) -> Option<Key> {
        Key::decode(self.cells.row(at), self.choice, &self.columns)
    }

    fn matching(&self, at: usize, key: &Key) -> KeyMatch {
        key.with_parts(|parts| {
            let matches = parts.iter().zip(&self.columns);
            let matches =
                matches.map(|(part, column)| part.matching(self.cells.row(at).cell(*column)));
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
            let first = (self.cells.len() > 0).then(|| self.cells.row(0))?;
            Some(DB::likeness(value, &first.cell(*column).raw()?.type_info()))
        };
        stored
            .iter()
            .zip(&self.columns)
            .map(|it| likeness(it).unwrap_or(Likeness::NOTHING))
            .collect()
    }

    fn has_column_of(&self, keys: &[Key]) -> bool {
        let has_them = |column: usize| {
            (0..self.cells.len()).zip(keys).all(|(at, key)| {
                let cell = self.cells.row(at).cell(column);
                let last = key.with_parts(|parts| Some(parts.last()?.matching(cell)));
                last >= Some(KeyMatch::Decoded)
            })
        };
        self.cells.len() > 0 && (0..self.cells.width()).any(has_them)
    }
}
