//! Finds the sort columns that a SELECT computes from many rows, as `count(*)` or a window function does.
//!
//! No index has the order of such a column, so the database computes all rows for each range that a page
//! reads. The answer only chooses between statements that give the same rows. An aggregate that is hidden
//! in a view, or that has a name which is not known here, costs time and nothing else.

use std::cell::Cell;

use super::scan::Word;
use crate::page::request::spec::SortField;

/// Any name that ends in `agg`, such as `string_agg`, is one too.
const AGGREGATES: &str = "any_value avg bit_and bit_or bit_xor bool_and bool_or corr count every group_concat max \
    median min mode percentile_cont percentile_disc std stddev stddev_pop stddev_samp sum total var_pop var_samp \
    variance";

/// What can stand before a SELECT whose rows are a source of the result. Any other is part of a condition.
const BEFORE_SOURCE: &str =
    ") , all as distinct except from intersect join lateral materialized union";

/// How many subqueries a column is followed through.
const MAX_LEVELS: usize = 8;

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
    /// Whether a subquery gives the first sort column. The database runs that again for each mention.
    pub(super) sorts_by_subquery: bool,
    /// Whether a subquery gives another column. The database may run that for only the rows of the page.
    pub(super) has_other_subquery: bool,
}

impl Aggregation {
    /// `words` are those of the text. `tokens` gives its signs and quoted names too, which most SELECTs do
    /// not need.
    pub(super) fn of(
        text: &str,
        words: &[Word],
        tokens: impl FnOnce() -> Vec<Word>,
        sort: &[SortField],
    ) -> Self {
        let is_sign = |(_, place): &Word| {
            let (word, after) = (&text[place.clone()], &text[place.end..]);
            after.trim_start().starts_with('(') && is_aggregate(word)
                || word.eq_ignore_ascii_case("over")
        };
        let Some((first, later)) = sort.split_first().filter(|_| words.iter().any(is_sign)) else {
            return Self::default();
        };
        let tokens = tokens();
        let mut select = Parsed { text, tokens: &tokens, items: Vec::new(), outermost: None };
        select.read_items();

        let is_first = select.is_computed(first.column);
        let subqueries = |is_sorted: bool| {
            let mut items = select.items.iter().filter(|item| item.is_seen.get() == is_sorted);
            items.any(|item| select.has(item, "select"))
        };
        let (sorts_by_subquery, has_other_subquery) = (subqueries(true), subqueries(false));
        // A condition is tested only after a window function has seen all rows, or all of a partition.
        let mut windows = select.items.iter().filter(|item| select.is_window(item));
        let spans_all = |item: &Item| select.is_outermost(item) && !select.has(item, "partition");
        let computed = if is_first || windows.clone().any(spans_all) {
            Computed::First
        } else if windows.next().is_some() || later.iter().any(|it| select.is_computed(it.column)) {
            Computed::Later
        } else {
            Computed::None
        };
        let is_grouped = (0..tokens.len()).any(|at| {
            select.is(at, "group")
                && select.is(at + 1, "by")
                && select.depth(at) == select.outermost
        });
        Self { exists: true, computed, is_grouped, sorts_by_subquery, has_other_subquery }
    }
}

fn is_aggregate(word: &str) -> bool {
    let end = word.as_bytes().last_chunk::<3>();
    AGGREGATES.split(' ').any(|name| word.eq_ignore_ascii_case(name))
        || end.is_some_and(|end| end.eq_ignore_ascii_case(b"agg"))
}

/// One column in the list of a SELECT, by the numbers of its tokens.
struct Item {
    start: usize,
    end: usize,
    /// Whether the last search has passed through it. No search does so twice.
    is_seen: Cell<bool>,
}

struct Parsed<'a> {
    text: &'a str,
    tokens: &'a [Word],
    /// Those of the whole SELECT and of each subquery that it takes rows from.
    items: Vec<Item>,
    /// The depth of its own words, since the whole SELECT can be in parentheses.
    outermost: Option<usize>,
}

impl Parsed<'_> {
    /// The text of a token, which is empty beyond the ends.
    fn at(&self, at: usize) -> &str {
        self.tokens.get(at).map_or("", |(_, place)| &self.text[place.clone()])
    }

    fn is(&self, at: usize, word: &str) -> bool {
        self.at(at).eq_ignore_ascii_case(word)
    }

    /// The name that a token is, without its quotes. A string is no name.
    fn name(&self, at: usize) -> &str {
        self.at(at).trim_matches(['"', '`', '[', ']'])
    }

    fn has(&self, item: &Item, word: &str) -> bool {
        (item.start..item.end).any(|at| self.is(at, word))
    }

    /// A window in a subquery of the item is over other rows.
    fn is_window(&self, item: &Item) -> bool {
        (item.start..item.end).any(|at| self.is_over(at)) && !self.has(item, "select")
    }

    /// A column can have this name too.
    fn is_over(&self, at: usize) -> bool {
        self.is(at, "over") && self.is(at - 1, ")")
    }

    fn depth(&self, at: usize) -> Option<usize> {
        self.tokens.get(at).map(|(depth, _)| *depth)
    }

    fn is_outermost(&self, item: &Item) -> bool {
        self.depth(item.start) <= self.outermost
    }

    fn read_items(&mut self) {
        self.outermost = self.depth((0..).find(|at| !self.is(*at, "(")).unwrap_or_default());
        let mut at: usize = 0;
        while let Some(select) = (at..self.tokens.len()).find(|at| self.is(*at, "select")) {
            let depth = self.depth(select);
            let before = (0..select).rfind(|at| !self.is(*at, "("));
            let is_source =
                before.is_none_or(|at| BEFORE_SOURCE.split(' ').any(|word| self.is(at, word)));
            at = select + 1;
            let mut start = at;
            loop {
                let is_own = is_source && self.depth(at) == depth;
                let is_end = self.depth(at) < depth
                    || is_own && self.is(at, "union")
                    || is_own && self.is(at, "from") && !self.is(at - 1, "distinct");
                if is_source && (is_end || is_own && self.is(at, ",")) && start < at {
                    self.items.push(Item { start, end: at, is_seen: Cell::new(false) });
                    start = at + 1;
                }
                if is_end {
                    break;
                }
                at += 1;
            }
        }
    }

    fn is_computed(&self, name: &str) -> bool {
        self.items.iter().for_each(|item| item.is_seen.set(false));
        let mut outermost = self.items.iter().filter(|item| self.is_outermost(item));
        outermost.any(|item| self.computes(item, name, MAX_LEVELS))
    }

    /// Whether the item gives a column of this name, and an aggregate goes into that.
    fn computes(&self, item: &Item, name: &str, levels: usize) -> bool {
        let last = item.end - 1;
        let is_all = self.is(last, "*");
        if !(is_all || self.is_named(item, name)) || item.is_seen.replace(true) {
            return false;
        }
        let comes_computed = |at: usize, name: &str| {
            let mut inner = self.items.iter().filter(|other| !self.is_outermost(other));
            levels > 0
                && (!self.is(at - 1, ".") || self.may_be_subquery(self.name(at - 2)))
                && inner.any(|other| self.computes(other, name, levels - 1))
        };
        if is_all {
            return comes_computed(last, name);
        }
        // An alias is no part of the value.
        let mut value = item.start..if self.is(last - 1, "as") { last } else { item.end };
        value.any(|at| self.is_call(at) || comes_computed(at, self.name(at)))
    }

    /// With no alias, PostgreSQL names a column after its function, and the others after its text.
    fn is_named(&self, item: &Item, name: &str) -> bool {
        let (first, last) = (item.start, item.end - 1);
        let whole = &self.text[self.tokens[first].1.start..self.tokens[last].1.end];
        let function = self.is(first + 1, "(") && !self.is(last - 1, "as");
        self.name(last).eq_ignore_ascii_case(name) && !self.is(last, ")")
            || whole.eq_ignore_ascii_case(name)
            || function && self.is(first, name)
    }

    /// Whether an aggregate, a window or a subquery begins here.
    fn is_call(&self, at: usize) -> bool {
        // SQLite's `max(a, b)` is no aggregate, and an index can have it.
        let has_one_argument = || {
            let mut arguments = (at + 2..).take_while(|next| self.depth(*next) > self.depth(at));
            let inside = self.depth(at).map(|depth| depth + 1);
            !arguments.any(|next| self.is(next, ",") && self.depth(next) == inside)
        };
        let is_extreme = self.is(at, "max") || self.is(at, "min");
        self.is(at, "select")
            || self.is_over(at)
            || is_aggregate(self.at(at))
                && self.is(at + 1, "(")
                && (!is_extreme || has_one_argument())
    }

    /// Whether the name before a column's dot is that of a subquery, or can be that of a `WITH`.
    fn may_be_subquery(&self, alias: &str) -> bool {
        let names = |at: usize| self.name(at).eq_ignore_ascii_case(alias);
        (0..self.tokens.len()).any(|at| {
            self.is(at, "with")
                || self.is(at, ")") && (names(at + 1) || self.is(at + 1, "as") && names(at + 2))
        })
    }
}
