//! The statement of a page, which every data layer shares. An adapter binds its values and runs it.

mod aggregate;
mod bounds;
pub(super) mod class;
#[cfg(feature = "diesel")]
pub(super) mod columns;
pub(super) mod decimal;
pub(super) mod guard;
mod items;
mod lock;
#[cfg(any(feature = "diesel", feature = "sea-orm"))]
pub(super) mod orm;
#[cfg_attr(not(any(feature = "mysql", feature = "postgres", feature = "sqlite")), allow(dead_code))]
pub(super) mod overrides;
pub(super) mod plan;
pub(super) mod recompile;
mod scan;
pub(super) mod select;
mod source;
pub(super) mod statement;
mod subquery;
mod types;

/// Why a page fails if its first row is at the position that it was to begin after.
pub(super) const OWN_ROW: &str = "the cursor's own row came back, so the database compares another value than it \
    returns. Cast the sort column to an exact type in the SELECT";

/// Why a page fails if it cannot go on from a value in this column.
pub(super) fn unheld(column: &str) -> String {
    format!(
        "a cursor cannot hold the value of `{column}`. Cast it to text or a number in the SELECT"
    )
}
