//! How a statement reads the user's SELECT: as a subquery each time, or computed once and shared.
//!
//! A guard looks at the SELECT again, and the database would compute an aggregate again for each look.
//! PostgreSQL, SQLite and MySQL compute a `WITH` that is read twice only once, and MariaDB does so if it is
//! recursive. MySQL 5.7 has no `WITH`. So on MySQL the sharing stands in comments that only later versions
//! run, and around the same subqueries, which then go unused.

use super::statement::{Statement, Token};
use crate::page::{Dialect, Keyset, source::keyset::Piece};

const SHARED: &str = "api_envelope_shared";

impl Statement<'_> {
    /// Begins a statement that computes the SELECT once.
    pub(super) fn share(&mut self) {
        if self.dialect == Dialect::MySql {
            self.push(&format!(
                "/*!80000 WITH {SHARED} AS ( */ /*M! WITH RECURSIVE {SHARED} AS ( */ SELECT *"
            ));
            // The limit keeps MySQL from merging the SELECT into each place that reads it.
            self.source().push(&format!(
                " /*!80000 LIMIT {} */ /*M! UNION ALL SELECT * FROM {SHARED} WHERE 0 */",
                u64::MAX
            ));
        } else {
            // An offset does the same here.
            self.push(&format!("WITH {SHARED} AS (SELECT *")).source();
            let limit = if self.dialect == Dialect::Sqlite { " LIMIT -1" } else { "" };
            self.push(limit).push(" OFFSET 0) ");
        }
        self.is_shared = true;
    }

    /// ` FROM (the user's) AS page`.
    pub(super) fn source(&mut self) -> &mut Self {
        match self.names {
            _ if self.is_shared && self.dialect == Dialect::MySql => {
                self.push(" FROM (").since_with("WITH api_envelope_unused AS (").add(Token::Select);
                self.since_with(&format!(") SELECT * FROM {SHARED}")).push(") AS page")
            }
            _ if self.is_shared => self.push(" FROM ").push(SHARED).push(" AS page"),
            None => self.push(" FROM (").add(Token::Select).push(") AS page"),
            Some(names) => self
                .push(&format!(" FROM (WITH api_envelope_rows({names}) AS ("))
                .add(Token::Select)
                .push(") SELECT * FROM api_envelope_rows) AS page"),
        }
    }

    /// `SELECT what FROM (the user's) WHERE condition`.
    pub(super) fn rows(&mut self, what: &str, keyset: &Keyset, condition: &[Piece]) -> &mut Self {
        self.push("SELECT ").push(what).source().filter(|sql| sql.condition(keyset, condition))
    }

    /// The same for the rows of the page on MySQL, where [`share`](Self::share) has begun their SELECT.
    pub(super) fn main_rows(&mut self, keyset: &Keyset, condition: &[Piece]) -> &mut Self {
        if !self.is_shared {
            return self.rows("*", keyset, condition);
        }
        self.since_with(&format!(") SELECT * FROM {SHARED} AS page"));
        self.filter(|sql| sql.condition(keyset, condition))
    }

    /// ` WHERE` and what `condition` writes.
    pub(super) fn filter(&mut self, condition: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        // For an equality, MySQL 8 and 9 make an index on the shared rows. Another reader then takes its order
        // from that index but scans the table, and its rows come unsorted. `IF` hides the equality.
        if self.is_shared && self.dialect == Dialect::MySql {
            return condition(self.push(" WHERE IF(")).push(", 1, 0)");
        }
        condition(self.push(" WHERE "))
    }

    /// Text that MySQL 8 and MariaDB run, and that MySQL 5.7 skips.
    fn since_with(&mut self, sql: &str) -> &mut Self {
        self.push(&format!(" /*!80000 {sql} */ /*M! {sql} */ "))
    }
}
