//! Keeps SQLite from compiling a page's statement again for each run.
//!
//! SQLite looks at the value of `column = ?` when it plans, and so plans again after each bind. A statement
//! with several branches then takes longer to compile than to run. `column = +?` means the same, and hides
//! the value. But SQLite needs the value to choose a partial index, or to use the samples of `ANALYZE`. So
//! values are hidden only while the database is known to have neither.
//!
//! From time to time a page asks about that. It has no column to spare for the answer, so it reads one row
//! more if the answer is no, and that row is dropped.

use std::sync::atomic::Ordering::Relaxed;

use super::statement::Statement;
use crate::page::{Dialect, request::state::ListState};

/// For how many pages an answer of no is trusted.
const PAGES_HIDDEN: i32 = 200;
/// How many pages go by after any other answer. The last page of a list cannot give one.
const PAGES_SHOWN: i32 = 20;

/// An attached database has a schema of its own, which is not read.
const PLANS_NEED_VALUES: &str = "EXISTS (SELECT 1 FROM (SELECT type, name, sql FROM sqlite_master \
    UNION ALL SELECT type, name, sql FROM sqlite_temp_master) \
    WHERE name = 'sqlite_stat4' OR type = 'index' AND instr(lower(sql), 'where') \
    UNION ALL SELECT 1 FROM pragma_database_list WHERE name NOT IN ('main', 'temp'))";

/// What one page does about it.
#[derive(Clone, Copy)]
pub(super) enum Recompiling {
    /// It shows the values, and asks nothing.
    Left,
    Avoided,
    Asks(&'static ListState),
}

impl Recompiling {
    /// That of the list's next page. A first page has one branch, which is quick to compile.
    pub(super) fn next(dialect: Dialect, is_first: bool, state: &'static ListState) -> Self {
        if dialect != Dialect::Sqlite || is_first {
            return Self::Left;
        }
        let step = |pages: i32| Some(pages - pages.signum());
        match state.pages_with_hidden_values.fetch_update(Relaxed, Relaxed, step) {
            Ok(1..) => Self::Avoided,
            Ok(0) => Self::Asks(state),
            _ => Self::Left,
        }
    }

    pub(super) fn asks(self) -> bool {
        matches!(self, Self::Asks(_))
    }

    /// Follows the outermost limit, which is one too high on a page that asks.
    pub(super) fn ask(self, sql: &mut Statement<'_>) {
        if self.asks() {
            sql.push(" - ").push(PLANS_NEED_VALUES);
        }
    }

    pub(super) fn learn(self, has_spare_row: bool) {
        if let Self::Asks(state) = self {
            let pages = if has_spare_row { PAGES_HIDDEN } else { -PAGES_SHOWN };
            state.pages_with_hidden_values.store(pages, Relaxed);
        }
    }
}
