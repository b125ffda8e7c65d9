//! The values that a page's statement has given, which are kept until the page is finished.

use std::sync::Arc;

use sqlx::{Column, Row, TypeInfo, Value, ValueRef};

use super::database::{SqlDatabase, SqlValue};

/// The values of one row.
#[allow(missing_debug_implementations)]
pub enum Cells<DB: SqlDatabase> {
    Row(DB::Row),
    /// The function of a query macro uses up its rows, so these are copies of some columns, and their names.
    Copies(Vec<DB::Value>, Arc<[String]>),
}

impl<DB: SqlDatabase> Cells<DB> {
    pub(super) fn name(&self, column: usize) -> Option<&str> {
        match self {
            Self::Row(row) => row.columns().get(column).map(Column::name),
            Self::Copies(_, names) => names.get(column).map(String::as_str),
        }
    }

    pub(super) fn cell(&self, column: usize) -> Cell<'_, DB> {
        Cell { row: self, column }
    }

    /// sqlx's own row, unless this is a copy.
    pub(super) fn row(&self) -> Option<&DB::Row> {
        if let Self::Row(row) = self { Some(row) } else { None }
    }

    pub(super) fn into_row(self) -> Option<DB::Row> {
        if let Self::Row(row) = self { Some(row) } else { None }
    }
}

/// The place of one value. Its column can be out of range.
#[allow(missing_debug_implementations)]
pub struct Cell<'a, DB: SqlDatabase> {
    row: &'a Cells<DB>,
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
            Cells::Row(row) => DB::raw(row, self.column),
            Cells::Copies(values, _) => values.get(self.column).map(Value::as_ref),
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
