//! The rows after a position, as ranges of an index.

use self::Piece::{Beyond, Bind, Name, Sql};
use super::{Dialect, Keyset, Section, SortColumn};
use crate::page::cursor::key::Part;

pub(crate) const IS_NOT_NULL: &str = " IS NOT NULL";

/// A piece of a condition.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Piece {
    Sql(&'static str),
    /// The name of the sort column with this number, to be quoted.
    Name(usize),
    /// This part of the key, to be bound.
    Bind(usize),
    /// The same, after `<` or `>`.
    Beyond(usize),
}

impl Keyset {
    /// All ranges in one condition.
    #[inline]
    pub(crate) fn either(&self) -> Vec<Piece> {
        let ranges = self.ranges();
        let mut pieces: Vec<Piece> = vec![Sql("(")];
        // Only MySQL finds the ranges of an `OR` in the index. The others get at least a start.
        let first = &self.columns[0];
        let has_bound = ranges.len() > 1
            && self.dialect != Dialect::MySql
            && first.part == Some(Part::Required);
        if has_bound {
            pieces.extend(self.start());
            pieces.push(Sql(" AND ("));
        }
        pieces.extend(ranges.join(&Sql(" OR ")));
        let has_only_nulls = self.section == Section::Nulls
            || first.part == Some(Part::Null) && self.has_nulls_last(first);
        if self.dialect == Dialect::MySql && has_only_nulls {
            // Every range begins with `IS NULL`, and MariaDB would look up all NULLs and sort them.
            // An alternative that is never true makes it walk the range instead.
            pieces.extend([Sql(" OR "), Name(0), Sql(" < NULL")]);
        }
        pieces.push(Sql(if has_bound { "))" } else { ")" }));
        pieces
    }

    /// The rows after the position, as conditions that each select one range of the index. There is
    /// at least one.
    #[inline]
    fn ranges(&self) -> Vec<Vec<Piece>> {
        self.ranges_by_column(true).concat()
    }

    /// The ranges in which each column is the first to differ from the position. Outside PostgreSQL,
    /// the last column's come first in the sort, and each column's are in order. Without `row_values`, each
    /// comparison has one column.
    #[inline]
    pub(crate) fn ranges_by_column(&self, row_values: bool) -> Vec<Vec<Vec<Piece>>> {
        if self.columns[0].part.is_none() {
            return vec![vec![match self.section {
                Section::Whole => vec![Sql("1 = 1")],
                Section::Values => vec![Name(0), Sql(IS_NOT_NULL)],
                Section::Nulls => self.is_null(0),
            }]];
        }
        let (mut all, mut end): (Vec<Vec<Vec<Piece>>>, usize) = (Vec::new(), 0);
        let mut ties: Vec<Piece> = Vec::new();
        for (at, column) in self.columns.iter().enumerate() {
            let nulls_last = self.has_nulls_last(column);
            // Whether the rows go on from this column's NULLs to its values, or the other way.
            let crosses = at > 0 || self.section == Section::Whole;
            let mut ranges: Vec<Vec<Piece>> = Vec::new();
            if column.part == Some(Part::Null) {
                ranges.extend((crosses && !nulls_last).then(|| vec![Name(at), Sql(IS_NOT_NULL)]));
            } else {
                if at >= end {
                    end = if row_values { self.end_of_run(at) } else { at + 1 };
                    ranges
                        .push(self.compare(at..end, if column.descending { " < " } else { " > " }));
                }
                if crosses && nulls_last && (self.is_wary || column.part == Some(Part::Optional)) {
                    ranges.push(self.is_null(at));
                }
            }
            if !ties.is_empty() {
                ranges.iter_mut().for_each(|range| *range = [&ties[..], range].concat());
            }
            all.push(ranges);
            if at + 1 < self.columns.len() {
                ties.extend(self.tie(at).into_iter().chain([Sql(" AND ")]));
            }
        }
        if all.iter().all(Vec::is_empty) { vec![vec![vec![Sql("1 = 0")]]] } else { all }
    }

    /// Whether the last range of a wary keyset is that of the first column's NULLs, or of all that follows them.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn ends_at_nulls(&self) -> bool {
        let first = &self.columns[0];
        first.part.is_some_and(|part| (part == Part::Null) != self.has_nulls_last(first))
    }

    /// The first column is at the position or beyond it. If only one of the two is NULL, it is neither.
    #[inline]
    pub(crate) fn start(&self) -> Vec<Piece> {
        match &self.columns[0] {
            first if first.part == Some(Part::Null) => self.is_null(0),
            first => self.compare(0..1, if first.descending { " <= " } else { " >= " }),
        }
    }

    /// The column is equal to the position's.
    #[inline]
    pub(crate) fn tie(&self, at: usize) -> Vec<Piece> {
        match &self.columns[at] {
            column if column.part == Some(Part::Null) => self.is_null(at),
            _ => self.compare(at..at + 1, " = "),
        }
    }

    #[inline]
    pub(super) fn is_null(&self, at: usize) -> Vec<Piece> {
        // On MySQL, `IS NULL` also holds for a zero date in a column that is `NOT NULL`.
        let is_exact = self.is_wary && self.dialect == Dialect::MySql;
        vec![Name(at), Sql(if is_exact { " <=> NULL" } else { " IS NULL" })]
    }

    /// The rows at the position. There should be at most one.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn at_position(&self) -> Vec<Piece> {
        let ties: Vec<Vec<Piece>> = (0..self.columns.len()).map(|at| self.tie(at)).collect();
        ties.join(&Sql(" AND "))
    }

    /// The columns before this one are equal to the position's. Each test is followed by `AND`.
    #[inline]
    #[cfg(feature = "sql")]
    pub(crate) fn ties_before(&self, end: usize) -> Vec<Piece> {
        (0..end).flat_map(|at| self.tie(at).into_iter().chain([Sql(" AND ")])).collect()
    }

    /// PostgreSQL seeks to a row value, so neighbours with one direction and no NULL are compared
    /// at once. The others would scan the ties.
    #[inline]
    fn end_of_run(&self, start: usize) -> usize {
        let joins = |column: &&SortColumn| {
            self.dialect == Dialect::Postgres
                && (column.part == Some(Part::Required)
                    || self.is_wary && column.part == Some(Part::Optional))
                && column.descending == self.columns[start].descending
        };
        start + self.columns[start..].iter().take_while(joins).count().max(1)
    }

    /// `a < ?`, or `(a, b) < (?, ?)`.
    #[inline]
    fn compare(&self, columns: std::ops::Range<usize>, operator: &'static str) -> Vec<Piece> {
        if columns.len() == 1 {
            let value = if operator == " = " { Bind } else { Beyond };
            return vec![Name(columns.start), Sql(operator), value(columns.start)];
        }
        let row = |value: &dyn Fn(usize) -> Piece| {
            let joint = |at: usize| Sql(if at == columns.start { "(" } else { ", " });
            let values = columns.clone().flat_map(|at| [joint(at), value(at)]);
            values.chain([Sql(")")]).collect::<Vec<Piece>>()
        };
        [row(&Name), row(&Bind)].join(&Sql(operator))
    }
}
