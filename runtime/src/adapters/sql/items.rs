//! The columns that a SELECT lists, and whether an [aggregate](super::aggregate) goes into one of them.

use std::{cell::Cell, slice};

use super::{overrides, scan::Word};

/// Any name that ends in `agg` or begins with `regr_` is one too.
const AGGREGATES: &str = "any_value avg bit_and bit_or bit_xor bool_and bool_or corr count covar_pop covar_samp every \
    group_concat max median min mode percentile_cont percentile_disc std stddev stddev_pop stddev_samp sum total \
    var_pop var_samp variance";

/// What can stand before a SELECT whose rows are a source of the result. Any other is part of a condition.
const BEFORE_SOURCE: &str =
    ") , all as distinct except from intersect join lateral materialized union";

/// Words that look like a column, and have one value for all rows.
const CONSTANTS: &str = "current_date current_time current_timestamp false null true";

/// How many subqueries a column is followed through.
const MAX_LEVELS: usize = 8;

pub(super) fn is_aggregate(word: &str) -> bool {
    let (start, end) = (word.as_bytes().first_chunk::<5>(), word.as_bytes().last_chunk::<3>());
    AGGREGATES.split(' ').any(|name| word.eq_ignore_ascii_case(name))
        || start.is_some_and(|start| start.eq_ignore_ascii_case(b"regr_"))
        || end.is_some_and(|end| end.eq_ignore_ascii_case(b"agg"))
}

/// One column in the list of a SELECT, by the numbers of its tokens.
#[derive(Default)]
pub(super) struct Item {
    start: usize,
    end: usize,
    /// Whether the last search has passed through it. No search does so twice.
    is_seen: Cell<bool>,
    /// Whether any search has, so that it goes into a sort column.
    pub(super) is_sorted: Cell<bool>,
}

pub(super) struct Items<'a> {
    text: &'a str,
    tokens: &'a [Word],
    /// Those of the whole SELECT and of each subquery that it takes rows from.
    items: Vec<Item>,
    /// The depth of its own words, since the whole SELECT can be in parentheses.
    outermost: Option<usize>,
    /// Whether it is a full-text search of SQLite, whose rank then counts as an aggregate.
    pub(super) is_search: bool,
}

impl<'a> Items<'a> {
    pub(super) fn read(text: &'a str, tokens: &'a [Word], may_search: bool) -> Self {
        let mut select =
            Self { text, tokens, items: Vec::new(), outermost: None, is_search: false };
        select.read_items();
        select.is_search = may_search && select.any(|at| select.shows_search(at));
        select
    }

    pub(super) fn iter(&self) -> slice::Iter<'_, Item> {
        self.items.iter()
    }

    /// Whether it has an aggregate or a window anywhere.
    pub(super) fn aggregates(&self) -> bool {
        self.any(|at| self.is_over(at) || self.is(at + 1, "(") && is_aggregate(self.at(at)))
    }

    pub(super) fn is_grouped(&self) -> bool {
        self.any(|at| {
            self.is(at, "group") && self.is(at + 1, "by") && self.depth(at) == self.outermost
        })
    }

    pub(super) fn has_variable(&self) -> bool {
        self.any(|at| self.is(at, "@"))
    }

    /// An ordinary table can have a column `rank` too. A search sets its own with `rank = ?`.
    fn shows_search(&self, at: usize) -> bool {
        let is_value = |at: usize| self.at(at).starts_with(['?', '$', '\'', '=']);
        let is_set = || {
            self.is(at + 1, "=") && is_value(at + 2)
                || at > 1 && self.is(at - 1, "=") && is_value(at - 2)
        };
        self.is(at, "match") || self.is_rank(at) && (self.is(at, "bm25") || is_set())
    }

    fn is_rank(&self, at: usize) -> bool {
        let is_call = self.is(at + 1, "(");
        self.name(at).eq_ignore_ascii_case(if is_call { "bm25" } else { "rank" })
    }

    fn any(&self, holds: impl FnMut(usize) -> bool) -> bool {
        (0..self.tokens.len()).any(holds)
    }

    /// The text of a token, which is empty beyond the ends.
    fn at(&self, at: usize) -> &str {
        self.tokens.get(at).map_or("", |(_, place)| &self.text[place.clone()])
    }

    fn is(&self, at: usize, word: &str) -> bool {
        self.at(at).eq_ignore_ascii_case(word)
    }

    /// The name that a token is, without its quotes and without an [override](overrides).
    fn name(&self, at: usize) -> &str {
        overrides::bare(self.whole_name(at))
    }

    /// The last name in an item, which is that of its column unless it is an expression with no alias.
    pub(super) fn last_name(&self, item: &Item) -> &str {
        let name = self.whole_name(item.end - 1);
        // A string is also an alias if it follows a value, and not an operator.
        let ends_value = |last: char| last.is_alphanumeric() || "_)`\"]".contains(last);
        if item.end - item.start > 1 && self.at(item.end - 2).ends_with(ends_value) {
            name.trim_matches('\'')
        } else {
            name
        }
    }

    /// A string is a name only after `AS`.
    fn whole_name(&self, at: usize) -> &str {
        let is_alias = at > 0 && self.is(at - 1, "as");
        self.at(at).trim_matches(|mark: char| "\"`[]".contains(mark) || is_alias && mark == '\'')
    }

    pub(super) fn has(&self, item: &Item, word: &str) -> bool {
        (item.start..item.end).any(|at| self.is(at, word))
    }

    /// A window in a subquery of the item is over other rows.
    pub(super) fn is_window(&self, item: &Item) -> bool {
        (item.start..item.end).any(|at| self.is_over(at)) && !self.has(item, "select")
    }

    /// A column can have this name too.
    fn is_over(&self, at: usize) -> bool {
        self.is(at, "over") && at > 0 && self.is(at - 1, ")")
    }

    fn depth(&self, at: usize) -> Option<usize> {
        self.tokens.get(at).map(|(depth, _)| *depth)
    }

    pub(super) fn is_outermost(&self, item: &Item) -> bool {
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
                    self.items.push(Item { start, end: at, ..Item::default() });
                    start = at + 1;
                }
                if is_end {
                    break;
                }
                at += 1;
            }
        }
    }

    /// Whether the column of this name is that of a table, as far as the text shows. If a subquery that the rows come
    /// from has any expression, the answer is no.
    pub(super) fn is_stored(&self, name: &str) -> bool {
        let may_give_it = |item: &&Item| !self.is_outermost(item) || self.is_named(item, name);
        self.iter().filter(may_give_it).all(|item| self.is_column(item))
    }

    /// Whether an outer join can bring a subquery's constant into a column that has been searched for.
    pub(super) fn may_join_constant(&self) -> bool {
        let is_outer =
            |at: usize| (self.is(at, "left") || self.is(at, "right")) && !self.is(at + 1, "(");
        let may_be_constant = |item: &Item| {
            !self.is_column(item) && !(item.start..item.end).any(|at| self.is_call(at))
        };
        // A search follows names, so it loses its way at a list that gives the columns others.
        let is_lost = self.any(|at| self.begins_column_names(at));
        let mut inner = self.iter().filter(|item| !self.is_outermost(item));
        self.any(is_outer)
            && inner.any(|item| (is_lost || item.is_sorted.get()) && may_be_constant(item))
    }

    /// Whether this is the parenthesis in `WITH z(id, k) AS (…)`, or that in `(…) AS z (id, k)`.
    fn begins_column_names(&self, at: usize) -> bool {
        if !self.is(at, "(") {
            return false;
        }
        let follows = |count: usize, word: &str| at >= count && self.is(at - count, word);
        let end = (at + 2..).step_by(2).find(|next| !self.is(*next, ",")).unwrap_or(at);
        let is_keyword =
            ["and", "in", "on", "or", "over", "using", "where"].iter().any(|it| follows(1, it));
        let follows_subquery = follows(2, ")") || follows(2, "as") && follows(3, ")");
        let is_alias = self
            .at(at.saturating_sub(1))
            .starts_with(|it: char| it.is_alphabetic() || "_`".contains(it));
        let precedes_query = self.is(end + 1, "as") && self.is(end + 2, "(");
        self.is(end, ")") && (precedes_query || follows_subquery && is_alias && !is_keyword)
    }

    /// Whether an item is `*`, `name` or `table.name`, perhaps with an alias. It is asked on MySQL, where
    /// double quotes can make a string.
    fn is_column(&self, item: &Item) -> bool {
        let is_name = |at: usize| {
            self.at(at).starts_with(|it: char| it.is_alphabetic() || "_*`".contains(it))
        };
        let mut end = item.start + 1;
        while self.is(end, ".") {
            end += 2;
        }
        let has_alias =
            end + 1 == item.end && is_name(end) || end + 2 == item.end && self.is(end, "as");
        let is_constant = CONSTANTS.split(' ').any(|word| self.is(item.start, word));
        is_name(item.start) && !is_constant && (end == item.end || has_alias)
    }

    pub(super) fn is_computed(&self, name: &str) -> bool {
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
        item.is_sorted.set(true);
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
        self.name(last).eq_ignore_ascii_case(overrides::bare(name)) && !self.is(last, ")")
            || whole.eq_ignore_ascii_case(name)
            || function && self.is(first, name)
    }

    /// Whether an aggregate, a window, a subquery or a search's rank begins here.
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
            || self.is_search && self.is_rank(at)
            || is_aggregate(self.at(at))
                && self.is(at + 1, "(")
                && (!is_extreme || has_one_argument())
    }

    /// Whether the name before a column's dot is that of a subquery, or can be that of a `WITH`.
    fn may_be_subquery(&self, alias: &str) -> bool {
        let names = |at: usize| self.name(at).eq_ignore_ascii_case(alias);
        self.any(|at| {
            self.is(at, "with")
                || self.is(at, ")") && (names(at + 1) || self.is(at + 1, "as") && names(at + 2))
        })
    }
}
