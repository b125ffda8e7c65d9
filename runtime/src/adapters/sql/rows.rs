//! The rows that a [`Query`](super::Query) has read, as the finishing of a page sees them.

use std::marker::PhantomData;

use super::{
    Driver, Value, binary,
    error::unheld,
    key::{Part, Parts},
    overrides,
};
use crate::page::{
    Dialect,
    cursor::stored::{Kind, Stored},
    request::spec::SortField,
    source::{
        fetched::{Fetched, KeyMatch},
        likeness::Likeness,
    },
};

pub(super) struct Rows<D: Driver, Shape> {
    rows: Vec<D::Row>,
    /// The number of their sort.
    choice: usize,
    sort: &'static [SortField],
    /// The number of each sort column, if the rows have it. The driver is never asked for a column that they lack.
    columns: Vec<Option<usize>>,
    /// Whether each row has the next one's value in the last sort column. That tells most rows apart.
    repeats: Vec<bool>,
    shape: PhantomData<fn() -> Shape>,
}

fn column_names<D: Driver>(row: &D::Row) -> impl Iterator<Item = &str> {
    (0..).map_while(|column| D::column_name(row, column))
}

/// The number of each sort column among the row's own. `names` are the SELECT's for them, if it has others.
pub(super) fn sort_columns<D: Driver>(
    row: &D::Row,
    sort: &[SortField],
    names: &[String],
) -> Vec<Option<usize>> {
    let column = |(at, field): (usize, &SortField)| {
        let name: &str = names.get(at).map_or(field.column, String::as_str);
        let find = |is_it: &dyn Fn(&str) -> bool| column_names::<D>(row).position(is_it);
        // SQLite and MySQL match a name in any case, and PostgreSQL cuts a long override short.
        find(&|own| own == name)
            .or_else(|| find(&|own| own.eq_ignore_ascii_case(name)))
            .or_else(|| find(&|own| name.starts_with(own) && overrides::bare(own) == field.column))
    };
    sort.iter().enumerate().map(column).collect()
}

fn stored<D: Driver>(row: &D::Row, column: Option<usize>) -> Option<Stored> {
    D::value(row, column?)?.into_stored(D::DIALECT)
}

fn matching<D: Driver>(part: &dyn Part<D>, row: &D::Row, column: usize) -> KeyMatch {
    // A key does not say that its column has a time zone, or that a `UNION` can have rounded an integer to it. The
    // next page must know, so its cursor needs the stored value.
    let needs_stored = || {
        stored::<D>(row, Some(column)).is_none_or(|value| match D::DIALECT {
            Dialect::Sqlite => value.may_be_rounded_integer(),
            _ => value.kind == Kind::LocalTime,
        })
    };
    if part.is_stored(row, column) && (D::DIALECT == Dialect::Postgres || !needs_stored()) {
        KeyMatch::Bound
    } else if part.is_decoded(row, column) {
        KeyMatch::Decoded
    } else {
        KeyMatch::Other
    }
}

impl<D: Driver, Shape> Rows<D, Shape> {
    pub(super) fn new(
        rows: Vec<D::Row>,
        columns: Vec<Option<usize>>,
        choice: usize,
        sort: &'static [SortField],
    ) -> Self {
        let mut values = rows.iter().map(|row| stored::<D>(row, *columns.last()?)).peekable();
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
        let may_be_it = |at: &usize| stored::<D>(&self.rows[*at], *column).as_ref() == Some(last);
        (0..self.rows.len()).filter(may_be_it).any(|at| self.values(at).as_deref() == Ok(position))
    }

    fn values(&self, at: usize) -> Result<Vec<Stored>, String> {
        let value = |(column, field): (&Option<usize>, &SortField)| {
            stored::<D>(&self.rows[at], *column).ok_or_else(|| unheld(field.column))
        };
        self.columns.iter().zip(self.sort).map(value).collect()
    }
}

impl<D: Driver, Shape, K: Parts<D, Shape>> Fetched<K> for Rows<D, Shape> {
    fn len(&self) -> usize {
        self.rows.len()
    }

    fn key(&self, at: usize) -> Option<K> {
        let columns: Vec<usize> = self.columns.iter().copied().collect::<Option<_>>()?;
        K::from_columns(&self.rows[at], self.choice, &columns)
    }

    fn matching(&self, at: usize, key: &K) -> KeyMatch {
        key.with_parts(|parts| {
            let matches = parts.iter().zip(&self.columns).map(|(part, column)| {
                column.map_or(KeyMatch::Other, |column| matching(*part, &self.rows[at], column))
            });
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
        let likeness = |(value, column): (&Stored, &Option<usize>)| {
            let (first, column) = self.rows.first().zip(*column)?;
            if D::DIALECT != Dialect::Postgres {
                return Some(Likeness::of_stored(value));
            }
            let Value::Binary { type_oid, .. } = D::value(first, column)? else { return None };
            Some(binary::likeness(value, type_oid))
        };
        stored
            .iter()
            .zip(&self.columns)
            .map(|it| likeness(it).unwrap_or(Likeness::NOTHING))
            .collect()
    }

    fn has_column_of(&self, keys: &[K]) -> bool {
        let has_them = |column: usize| {
            self.rows.iter().zip(keys).all(|(row, key)| {
                let last = key.with_parts(|parts| Some(matching(*parts.last()?, row, column)));
                last >= Some(KeyMatch::Decoded)
            })
        };
        self.rows.first().is_some_and(|first| (0..column_names::<D>(first).count()).any(has_them))
    }
}
