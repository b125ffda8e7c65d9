//! The values that a page's statement has given, which are kept until the page is finished.

use sqlx::{Row, TypeInfo, Value, ValueRef};

use super::database::{SqlDatabase, SqlValue};

pub(super) enum Cells<DB: SqlDatabase> {
    Rows(Vec<DB::Row>),
    /// The function of a query macro uses up its rows, so these are copies of some columns, row after row.
    /// A column that the rows lack has `None`.
    #[cfg_attr(not(feature = "sqlx-macros"), allow(dead_code))]
    Copies {
        width: usize,
        values: Vec<Option<DB::Value>>,
    },
}

impl<DB: SqlDatabase> Cells<DB> {
    /// How many rows there are.
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Rows(rows) => rows.len(),
            Self::Copies { width, values } => values.len() / width,
        }
    }

    /// How many columns there are.
    pub(super) fn width(&self) -> usize {
        match self {
            Self::Rows(rows) => rows.first().map_or(0, Row::len),
            Self::Copies { width, .. } => *width,
        }
    }

    pub(super) fn row(&self, at: usize) -> RowCells<'_, DB> {
        match self {
            Self::Rows(rows) => RowCells::Row(&rows[at]),
            Self::Copies { width, values } => RowCells::Copies(&values[at * width..][..*width]),
        }
    }
}

/// The values of one row.
#[allow(missing_debug_implementations)]
pub enum RowCells<'a, DB: SqlDatabase> {
    Row(&'a DB::Row),
    Copies(&'a [Option<DB::Value>]),
}

impl<DB: SqlDatabase> Clone for RowCells<'_, DB> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<DB: SqlDatabase> Copy for RowCells<'_, DB> {}

impl<'a, DB: SqlDatabase> RowCells<'a, DB> {
    pub(super) fn cell(self, column: usize) -> Cell<'a, DB> {
        Cell { row: self, column }
    }
}

/// The place of one value. Its column can be out of range.
#[allow(missing_debug_implementations)]
pub struct Cell<'a, DB: SqlDatabase> {
    row: RowCells<'a, DB>,
    column: usize,
}

impl<DB: SqlDatabase> Clone for Cell<'_, DB> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<DB: SqlDatabase> Copy for Cell<'_, DB> {}

impl<'a, DB: SqlDatabase> Cell<'a, DB> {
    pub(super) fn raw(self) -> Option<DB::ValueRef<'a>> {
        match self.row {
            RowCells::Row(row) => DB::raw(row, self.column),
            RowCells::Copies(values) => values.get(self.column)?.as_ref().map(Value::as_ref),
        }
    }

    /// The value, if its type suits `T`, as `Row::try_get` would judge.
    pub(super) fn decode<T: SqlValue<DB>>(self) -> Option<T> {
        let raw = self.raw()?;
        let suits = raw.is_null() || {
            let ty = raw.type_info();
            ty.is_null() || T::compatible(&ty)
        };
        suits.then(|| T::decode(raw).ok())?
    }
}
