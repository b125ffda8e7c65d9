//! Chooses the statement of one page. A data layer binds its values, runs it, and reports its rows.
//!
//! | The SELECT | The statement |
//! |---|---|
//! | Any, on MySQL | One condition with `OR`, whose ranges MySQL finds in the index |
//! | On MySQL, sorted first by a column whose NULLs are moved | A `UNION ALL` of the rows with a value and of those without |
//! | Sorted by stored columns | One branch of a `UNION ALL` for each range of the index |
//! | Sorted by an [aggregate](super::aggregate) | One condition, so that each group is computed once |

use super::{
    aggregate::{Aggregation, Computed},
    bounds,
    class::Class,
    guard::Guards,
    recompile::Recompiling,
    select::Select,
    source,
    statement::{Statement, Token},
};
use crate::page::{
    Dialect, Keyset,
    cursor::stored::Stored,
    source::keyset::Piece::{self, Sql},
};

/// MariaDB sorts by only the first 1,024 bytes of a value. This is enough for any text that fits in a
/// cursor, and for `VARCHAR(255)` in a collation of several levels. A sort needs room for 15 rows.
const MARIADB_SETTINGS: &str = "/*M! SET STATEMENT max_sort_length = GREATEST(@@max_sort_length, 8192), \
    sort_buffer_size = GREATEST(@@sort_buffer_size, 2097152)";

/// What a page is asked for. With the SELECT, it is all that the statement depends on.
pub(super) struct Request<'a> {
    pub(super) dialect: Dialect,
    pub(super) keyset: &'a Keyset,
    /// The position, unless that is the key.
    pub(super) stored: &'a [Stored],
    /// That of each part of the position. There are none on a first page.
    pub(super) classes: &'a [Class],
    /// Whether the position has so many bytes that MySQL may sort by only some.
    pub(super) is_long: bool,
    /// Names for the SELECT's columns, if its own do not tell them apart.
    pub(super) names: Option<&'a str>,
    /// The rows of the page, and the one that shows whether the list goes on.
    pub(super) fetch_limit: usize,
    /// How many rows to skip. It is 0 if there is a position.
    pub(super) offset: usize,
    pub(super) recompiling: Recompiling,
}

/// The statement of one page.
pub(super) struct Plan {
    pub(super) tokens: Vec<Token>,
    pub(super) cutoff: Cutoff,
}

/// A statement can give more rows than the page has asked for.
#[derive(Clone, Copy)]
pub(super) struct Cutoff {
    fetch_limit: usize,
    recompiling: Recompiling,
}

impl Cutoff {
    /// Every row of the statement must go through this, before anything else is made of it.
    pub(super) fn apply<Row>(self, rows: &mut Vec<Row>) {
        self.recompiling.learn(rows.len() > self.fetch_limit);
        rows.truncate(self.fetch_limit);
    }
}

impl Plan {
    /// It can change the text of `select`, so a data layer takes that afterwards.
    pub(super) fn new(request: &Request<'_>, select: &mut Select) -> Self {
        let Request { dialect, fetch_limit, offset, .. } = *request;
        let keyset = &request.keyset.renamed(&select.sort_names);
        let locks = !select.lock.is_empty();
        let aggregation = if locks { Aggregation::default() } else { select.aggregation };
        let branches = branches(dialect, keyset, aggregation.computed, select.has_bounds);
        let is_slow_to_compile = branches.len() > 1 && select.shows_values();
        let recompiling = if is_slow_to_compile { request.recompiling } else { Recompiling::Left };
        if matches!(recompiling, Recompiling::Avoided) {
            select.hide_values();
        }
        let is_divided = has_sections(select) && offset == 0;
        let sections: Vec<Keyset> =
            if is_divided { keyset.sections() } else { vec![keyset.clone()] };
        let guards = Guards::new(request, &sections[0], select.divides);
        let is_first = request.classes.is_empty();
        // A plan that is kept can be poor for a rare value of a filter, and most such lists have one page.
        let keeps_plan = !(locks || is_first && select.has_values);
        let limit = match dialect {
            Dialect::Postgres if keeps_plan => Token::Sql(round_limit(fetch_limit).to_string()),
            _ => Token::Count(fetch_limit + usize::from(recompiling.asks())),
        };
        let mut sql = Statement::new(dialect, request.stored, request.names).of(request.classes);

        let shares = (!is_first || offset > 0) && shares(dialect, aggregation, &guards);
        if dialect == Dialect::MySql {
            sql.push(MARIADB_SETTINGS).push(if shares { source::MARIADB_SETTINGS } else { "" });
            sql.push(if aggregation.sorts_by_subquery { source::MARIADB_STORES } else { "" });
            sql.push(" FOR */ ");
        }
        // sqlx prepares a text once, with the types of its first values, and stored values have others.
        sql.push(if request.stored.is_empty() { "" } else { "/* as stored */ " });
        if shares {
            sql.share();
        } else if dialect == Dialect::MySql {
            sql.merge(aggregation);
            if select.is_finished && select.has_values && (guards.exist() || sections.len() > 1) {
                sql.name_select();
            }
        }
        let page = Page { keyset, order: keyset.order_by(), limit, offset, guards, locks };
        match dialect {
            Dialect::MySql => page.on_mysql(&sections, &mut sql),
            Dialect::Sqlite => page.on_sqlite(&branches, recompiling, &mut sql),
            Dialect::Postgres => {
                let waits = aggregation.exists && keyset.ends_at_nulls();
                page.on_postgres(&branches, waits && branches.len() > 1, &mut sql)
            }
        }
        Self { tokens: sql.tokens, cutoff: Cutoff { fetch_limit, recompiling } }
    }
}

/// MySQL can move NULLs only by sorting on an expression, which no index has. So the rows with a value in the first
/// sort column, and those without, are each read in an order of their own.
///
/// That gains nothing if a sort column is computed, and a `UNION` would round such a float. An offset would have to be
/// divided between the two.
fn has_sections(select: &Select) -> bool {
    let Aggregation { computed, has_variable, .. } = select.aggregation;
    select.sorts_by_stored && computed == Computed::None && !has_variable
}

/// Outside MySQL, the conditions that together select the rows after the position. On SQLite they are in the order of
/// the sort. If the first column has a range that begins or ends at its NULLs, that is the last.
fn branches(
    dialect: Dialect,
    keyset: &Keyset,
    computed: Computed,
    has_bounds: bool,
) -> Vec<Vec<Piece>> {
    if dialect == Dialect::MySql {
        return Vec::new();
    }
    // PostgreSQL takes the tighter of two bounds, but cannot tell that of a row value.
    let mut by_column = keyset.ranges_by_column(!has_bounds);
    if has_bounds && dialect == Dialect::Sqlite {
        by_column.iter_mut().flatten().for_each(bounds::prefer_on_sqlite);
    }
    if computed == Computed::None || by_column.iter().map(Vec::len).sum::<usize>() == 1 {
        return by_column.into_iter().rev().flatten().collect();
    }
    let any = |ranges: Vec<Vec<Piece>>| {
        [&[Sql("(")], &ranges.join(&Sql(" OR "))[..], &[Sql(")")]].concat()
    };
    if computed == Computed::First {
        return vec![any(by_column.concat())];
    }
    // The database can test these conditions on the first column before it makes the groups.
    let last = by_column[0].pop_if(|_| keyset.ends_at_nulls());
    let others = [keyset.start(), any(by_column.concat())].join(&Sql(" AND "));
    [others].into_iter().chain(last).collect()
}

/// Whether to [compute the SELECT first](super::source), because the statement would do so several times.
fn shares(dialect: Dialect, select: Aggregation, guards: &Guards<'_>) -> bool {
    // It would cost the other subqueries for each row. And a value that MySQL has only computed can be rounded
    // when it is stored. Neither matters if the first page has stored all rows too.
    let is_stored = select.is_grouped || dialect == Dialect::MySql && select.sorts_by_subquery;
    let is_harmless = is_stored || !select.has_other_subquery && !guards.suspect_digits(dialect);
    select.sorts_by_rank
        || select.computed == Computed::First
            && (guards.exist() || select.sorts_by_subquery)
            && is_harmless
}

/// PostgreSQL plans a statement again for each run if its limit is a parameter, which takes longer than
/// reading the page. So the limit is in the text. A connection keeps each text, and clients choose the
/// limit, so it is rounded up to one of ten sizes in each power of ten.
fn round_limit(fetch_limit: usize) -> usize {
    let size = fetch_limit.saturating_sub(1).max(1);
    let power = 10_usize.pow(size.ilog10());
    let sizes = [10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100].into_iter();
    let mut sizes = sizes.map(|tenths: usize| tenths.saturating_mul(power) / 10);
    sizes.find(|round| *round >= size).unwrap_or(size) + 1
}

/// The parts that each database's statement is made of.
pub(super) struct Page<'a> {
    pub(super) keyset: &'a Keyset,
    pub(super) order: String,
    pub(super) limit: Token,
    offset: usize,
    guards: Guards<'a>,
    locks: bool,
}

impl Page<'_> {
    pub(super) fn end(&self, sql: &mut Statement<'_>) {
        sql.push(" ORDER BY ").push(&self.order).push(" LIMIT ").add(self.limit.clone());
    }

    /// It follows the limit of the only branch.
    fn skip(&self, sql: &mut Statement<'_>) {
        if self.offset > 0 {
            sql.push(" OFFSET ").add(Token::Count(self.offset));
        }
    }

    /// MySQL tests a constant, such as the guards, before it reads a row. It sends the parts of a `UNION ALL` in
    /// turn. They are not sorted again, because a `UNION` makes text of an `ENUM`, which has another order.
    fn on_mysql(&self, sections: &[Keyset], sql: &mut Statement<'_>) {
        let is_union = sections.len() > 1;
        for (at, section) in sections.iter().enumerate() {
            sql.push(if at > 0 { " UNION ALL " } else { "" }).push(if is_union { "(" } else { "" });
            sql.rows("*", section, &section.either());
            if at == 0 {
                self.guards.write(" AND ", sql);
            }
            sql.push(" ORDER BY ").push(&section.order_by());
            self.skip(sql.push(" LIMIT ").add(self.limit.clone()));
            sql.push(if is_union { ")" } else { "" });
        }
        if is_union {
            sql.push(" LIMIT ").add(self.limit.clone());
        }
    }

    /// SQLite runs the branches in turn and stops at the limit. They are in order, and to merge them would
    /// cost steps for each row. It tests a constant before it reads a row only in a limit.
    fn on_sqlite(
        &self,
        branches: &[Vec<Piece>],
        recompiling: Recompiling,
        sql: &mut Statement<'_>,
    ) {
        let is_wrapped = branches.len() > 1;
        for (at, condition) in branches.iter().enumerate() {
            sql.push(if at > 0 { " UNION ALL " } else { "" });
            sql.push(if is_wrapped { "SELECT * FROM (" } else { "" });
            self.end(sql.rows("*", self.keyset, condition));
            if at == 0 {
                self.guards.write(" * ", sql);
            }
            self.skip(sql);
            sql.push(if is_wrapped { ") AS part" } else { "" });
        }
        if is_wrapped {
            recompiling.ask(sql.push(" LIMIT ").add(self.limit.clone()));
        }
    }

    /// PostgreSQL promises no order of a `UNION ALL`, so it merges the branches, and begins each to do so.
    /// If `last_waits`, the last branch runs only when the others leave room. That costs about as much as one
    /// look into an index, so it pays only where a branch is dear.
    fn on_postgres(&self, branches: &[Vec<Piece>], last_waits: bool, sql: &mut Statement<'_>) {
        // PostgreSQL drops a condition that it can prove false, such as `IS NULL` of a `NOT NULL` column,
        // and would drop a guard beside it. It always computes the outermost limit. A limit that it
        // cannot foresee would change a branch's plan, so even a single branch is wrapped for that.
        if let ([only], false) = (branches, self.guards.exist() || self.locks) {
            return self.end(sql.rows("*", self.keyset, only));
        }
        sql.push(if last_waits { "WITH api_envelope_head AS (" } else { "" });
        for (at, condition) in branches.iter().enumerate() {
            let waits = last_waits && at + 1 == branches.len();
            sql.push(if waits { ") SELECT * FROM api_envelope_head" } else { "" });
            sql.push(if at > 0 { " UNION ALL " } else { "" }).push("SELECT * FROM (");
            if self.locks {
                sql.locked_rows(self, condition);
            } else {
                sql.rows("*", self.keyset, condition);
                if waits {
                    sql.push(" AND (SELECT count(*) FROM api_envelope_head) < ");
                    sql.add(self.limit.clone());
                }
                self.end(sql);
                self.skip(sql);
            }
            sql.push(") AS part");
        }
        self.end(sql);
        self.guards.write(" * ", sql);
    }
}
