//! Finds the sort columns that a SELECT computes from many rows, as `count(*)` or a window function does.
//!
//! No index has the order of such a column, so the database computes all rows for each range that a page
//! reads. Except for a search's rank and a joined constant, the answer only chooses between statements that give the same
//! rows. An aggregate that is hidden in a view, or that has a name which is not known here, costs time and nothing else.

use super::{
    items::{Item, Items, is_aggregate},
    scan::Word,
};
use crate::page::{Dialect, request::spec::SortField};

/// Which sort column is the first that no index can have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Computed {
    #[default]
    None,
    /// A condition on the first column can still save the database some groups.
    Later,
    First,
}

/// What a SELECT computes from many rows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Aggregation {
    /// Whether it has an aggregate or a window anywhere.
    pub(super) exists: bool,
    pub(super) computed: Computed,
    /// Whether it has a `GROUP BY` outside all subqueries. The database then makes all its rows in any case.
    pub(super) is_grouped: bool,
    /// Whether a subquery gives a sort column. The database runs that again for each mention.
    pub(super) sorts_by_subquery: bool,
    /// Whether a subquery gives another column. The database may run that for only the rows of the page.
    pub(super) has_other_subquery: bool,
    /// Whether a sort column can be a constant of a subquery, which an outer join makes NULL in some rows.
    pub(super) sorts_by_joined_constant: bool,
    /// Whether it names a variable of MySQL, as one that numbers its rows does.
    pub(super) has_variable: bool,
    /// Whether a sort column is the rank of a full-text search on SQLite. SQLite would take a condition on that
    /// for a part of the search, and fail or find nothing.
    pub(super) sorts_by_rank: bool,
}

impl Aggregation {
    /// `words` are those of the text. `tokens` gives its signs and quoted names too, which most SELECTs do
    /// not need.
    pub(super) fn of(
        text: &str,
        dialect: Dialect,
        words: &[Word],
        tokens: impl FnOnce() -> Vec<Word>,
        sort: &[SortField],
    ) -> Self {
        let is_sign = |(depth, place): &Word| {
            let (word, after) = (&text[place.clone()], text[place.end..].trim_start());
            // A comment can come before the parenthesis.
            after.starts_with(['(', '/', '-', '#']) && is_aggregate(word)
                || word.eq_ignore_ascii_case("over")
                || dialect == Dialect::MySql && *depth > 0 && word.eq_ignore_ascii_case("select")
        };
        let is_rank =
            |four: &[u8]| four.eq_ignore_ascii_case(b"rank") || four.eq_ignore_ascii_case(b"bm25");
        let may_search = dialect == Dialect::Sqlite && text.as_bytes().windows(4).any(is_rank);
        match sort {
            [first, later @ ..] if may_search || words.iter().any(is_sign) => {
                Self::read(&Items::read(text, &tokens(), may_search), first, later)
            }
            _ => Self::default(),
        }
    }

    fn read(select: &Items<'_>, first: &SortField, later: &[SortField]) -> Self {
        let is_first = select.is_computed(first.column);
        // Each column is searched for, which marks its items.
        let is_later = later.iter().filter(|field| select.is_computed(field.column)).count() > 0;
        let subqueries = |is_sorted: bool| {
            let mut items = select.iter().filter(|item| item.is_sorted.get() == is_sorted);
            items.any(|item| select.has(item, "select"))
        };
        let (sorts_by_subquery, has_other_subquery) = (subqueries(true), subqueries(false));
        let (exists, sorts_by_rank) =
            (select.aggregates(), select.is_search && (is_first || is_later));
        // A condition is tested only after a window function has seen all rows, or all of a partition.
        let mut windows = select.iter().filter(|item| select.is_window(item));
        let spans_all = |item: &Item| select.is_outermost(item) && !select.has(item, "partition");
        let computed = if sorts_by_rank || exists && is_first || windows.clone().any(spans_all) {
            Computed::First
        } else if exists && is_later || windows.next().is_some() {
            Computed::Later
        } else {
            Computed::None
        };
        Self {
            exists,
            computed,
            is_grouped: select.is_grouped(),
            sorts_by_subquery,
            has_other_subquery,
            sorts_by_joined_constant: select.may_join_constant(),
            has_variable: select.has_variable(),
            sorts_by_rank,
        }
    }
}
