//! How a statement reads the user's SELECT: as a subquery each time, by a name, or computed once and shared.
//!
//! A guard looks at the SELECT again, and the database would compute an aggregate again for each look.
//! PostgreSQL, SQLite and MySQL compute a `WITH` that is read twice only once, and MariaDB does so if it is
//! recursive.

use super::{
    aggregate::Aggregation,
    statement::{Statement, Token},
};
use crate::page::{Dialect, Keyset, source::keyset::Piece};

const SHARED: &str = "api_envelope_shared";
const NAMED: &str = "api_envelope_select";

/// What stands in each place that reads the SELECT.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Copied,
    /// The statement has begun by giving the SELECT a name, and each reader runs it.
    Named,
    /// The statement has begun by computing the SELECT.
    Shared,
}

/// More settings for a statement that shares. MariaDB fills a recursive `WITH` as strictly as a table, and
/// would fail on what is only a warning in a SELECT, such as a division by zero.
pub(super) const MARIADB_SETTINGS: &str = ", max_recursive_iterations = 1000, \
    sql_mode = REGEXP_REPLACE(@@sql_mode, 'STRICT_[A-Z_]+|TRADITIONAL', '')";

/// One more for a sort by a subquery. MariaDB rounds a float such as `price / 3` if it comes from its cache of
/// subqueries, and so gives one row two values. If it stores the SELECT's rows first, as MySQL does, it rounds all.
pub(super) const MARIADB_STORES: &str = ", optimizer_switch = 'derived_merge=off'";

impl Statement<'_> {
    /// Begins a statement that computes the SELECT once.
    pub(super) fn share(&mut self) {
        // The limit or the offset keeps the database from merging the SELECT into each place that reads it.
        let (recursive, end) = match self.dialect {
            Dialect::Postgres => ("", "OFFSET 0"),
            Dialect::Sqlite => ("", "LIMIT -1 OFFSET 0"),
            Dialect::MySql => (
                "/*M! RECURSIVE */ ",
                "/*!80000 LIMIT 18446744073709551615 */ /*M! UNION ALL SELECT * FROM api_envelope_shared WHERE 0 */",
            ),
        };
        self.push("WITH ").push(recursive).push(SHARED).push(" AS (SELECT *").source();
        self.push(" ").push(end).push(") ");
        self.source = Source::Shared;
    }

    /// Begins a statement that has the SELECT's text only once, and otherwise runs as if it had copies. On MySQL each
    /// copy needs its own values, and those of a finished query cannot be bound again.
    ///
    /// MySQL would share the rows of a `WITH` that it cannot merge, and then not use the position to find them. This
    /// one only wraps the SELECT, so it can always be merged.
    pub(super) fn name_select(&mut self) {
        self.push("WITH ").push(NAMED).push(" AS (").select().push("*").source().push(") ");
        (self.source, self.is_merged) = (Source::Named, Some(true));
    }

    /// If a column is a subquery, MySQL 8 and 9 make all rows before they sort, unless they are told to merge
    /// the SELECT. They are right to do so if the sort needs the subquery, or if a variable counts the rows.
    ///
    /// If MySQL 9.6 merges a SELECT that has `LEFT JOIN (SELECT 1 AS k …)`, it forgets that `k` can be NULL, and
    /// neither sorts nor filters by it.
    pub(super) fn merge(&mut self, select: Aggregation) {
        let gains = select.has_other_subquery && !select.sorts_by_subquery && !select.has_variable;
        self.is_merged =
            if select.sorts_by_joined_constant { Some(false) } else { gains.then_some(true) };
    }

    /// The first word of a query that reads the [source](Self::source).
    pub(super) fn select(&mut self) -> &mut Self {
        self.push(match self.is_merged {
            Some(true) => "SELECT /*+ MERGE(page) */ ",
            Some(false) => "SELECT /*+ NO_MERGE(page) */ ",
            None => "SELECT ",
        })
    }

    /// ` FROM (the user's) AS page`.
    pub(super) fn source(&mut self) -> &mut Self {
        match self.names {
            _ if self.source == Source::Shared => self.push(" FROM ").push(SHARED).push(" AS page"),
            _ if self.source == Source::Named => self.push(" FROM ").push(NAMED).push(" AS page"),
            None => self.push(" FROM (").add(Token::Select).push(") AS page"),
            Some(names) => self
                .push(&format!(" FROM (WITH api_envelope_rows({names}) AS ("))
                .add(Token::Select)
                .push(") SELECT * FROM api_envelope_rows) AS page"),
        }
    }

    /// `SELECT what FROM (the user's) WHERE condition`.
    pub(super) fn rows(&mut self, what: &str, keyset: &Keyset, condition: &[Piece]) -> &mut Self {
        self.select().push(what).source().filter(|sql| sql.condition(keyset, condition))
    }

    /// ` WHERE` and what `condition` writes.
    pub(super) fn filter(&mut self, condition: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        // For an equality, MySQL 8 and 9 make an index on the shared rows. Another reader then takes its order
        // from that index but scans the table, and its rows come unsorted. `IF` hides the equality.
        if self.source == Source::Shared && self.dialect == Dialect::MySql {
            return condition(self.push(" WHERE IF(")).push(", 1, 0)");
        }
        condition(self.push(" WHERE "))
    }
}
