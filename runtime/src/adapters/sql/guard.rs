//! What only the database can tell about a position, asked within the statement of the next page.
//!
//! A guard adds no column and no row. If its test fails, it makes the database raise an error whose
//! text has the guard's name.

use super::statement::Statement;
use crate::page::{
    Dialect, Keyset,
    cursor::stored::{Kind, Stored},
    source::fetched::NOT_UNIQUE,
};

const UNIQUE: &str = "api_envelope_unique";
const ORDERED: &str = "api_envelope_ordered";
const UNAMBIGUOUS: &str = "api_envelope_unambiguous";
const WHOLE: &str = "api_envelope_shown_whole";
const UNROUNDED: &str = "api_envelope_compared_whole";
pub(super) const MOVED: &str = "api_envelope_in_place";

/// MySQL sorts by the first 1,024 bytes of a text's weights, and one byte of text can weigh 16.
#[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
const LONG_BYTES: usize = 1024 / 16;

const CAUSES: [(&str, &str); 8] = [
    (UNIQUE, NOT_UNIQUE),
    (
        ORDERED,
        "the database sorts a column in another order than it compares it, so a walk would lose rows. \
         For an `ENUM` or a `SET`, select `CAST(column AS UNSIGNED)` or `CAST(column AS CHAR)`; for long \
         text, select `LEFT(column, 255)`; and sort by that. For long text on MySQL, you can instead \
         raise `max_sort_length` to 8192",
    ),
    (
        UNAMBIGUOUS,
        "a page ends at a `TIMESTAMP` in the hour that the connection's time zone has twice, so a walk \
         would lose rows. Leave the connection's `time_zone` at `+00:00`",
    ),
    (
        WHOLE,
        "a page ends at a time that is computed from a quotient, and the database compares it by more \
         digits than it shows, so a walk would lose or repeat rows. Select `CAST(… AS DATETIME(6))` or \
         `CAST(… AS TIME(6))`, and sort by that",
    ),
    (
        UNROUNDED,
        "a page ends at a float that has more digits than its column declares, as in `DOUBLE(10, 2)`. The \
         database rounds what it compares with that column, so a walk would lose or repeat rows. Make the \
         column a plain `DOUBLE`, or select `CAST(column AS DOUBLE)` and sort by that",
    ),
    (
        MOVED,
        "while `FOR UPDATE` waited for its locks, another transaction changed the sort values of the rows \
         that end the page, so the next page would skip rows. The request can be sent again. To avoid \
         this, sort by values that do not change, or lock the page's rows afterwards by their ids",
    ),
    // MySQL says this of a guard's second look at the SELECT.
    (
        "Can't reopen table",
        "MySQL cannot read a temporary table twice in one statement, and a page that is sorted by text or \
         a fraction must do so. Use an ordinary table",
    ),
    // This is no guard: a type that a cursor cannot name is taken for an enum.
    (
        "function enum_range(",
        "a cursor cannot hold the value of a sort column. Cast it to text or a number in the SELECT",
    ),
];

/// The cause of an error that a guard raised.
pub(in crate::adapters) fn cause(message: &str) -> Option<&'static str> {
    CAUSES.iter().find(|(name, _)| message.contains(name)).map(|(_, cause)| *cause)
}

/// The guards that a position needs.
pub(in crate::adapters) struct Guards {
    /// Values that differ can be equal, as `a` and `A` or 1.0 and 1.00 can. So does only one row have
    /// the position?
    is_unique: bool,
    /// Is the position's row the first from there on, in each direction? Only MySQL can say no.
    is_ordered: bool,
    /// Is the position so long that MySQL may sort by only its start? Then is no neighbour equal to it in
    /// that sort? Such a pair comes in any order, so the test above can pass by chance.
    is_apart: bool,
    /// The parts that are local times. Does each name only one instant?
    local_times: Vec<usize>,
    /// The parts that are times, in a SELECT that divides. Does the position's row show all their digits?
    computed_times: Vec<usize>,
    /// The parts that are floats on MySQL. If the position finds no row, is its row really gone?
    floats: Vec<usize>,
}

impl Guards {
    /// `is_exact_key` says of a part of the key whether no other value is equal to one of its type.
    pub(in crate::adapters) fn new(
        dialect: Dialect,
        keyset: &Keyset,
        stored: &[Stored],
        is_exact_key: impl Fn(usize) -> bool,
    ) -> Self {
        let is_exact = |part: usize| {
            !keyset.has_value(part)
                || stored.get(part).map_or_else(|| is_exact_key(part), Stored::is_exact)
        };
        let parts = 0..keyset.columns().len();
        let is_local =
            |part: &usize| stored.get(*part).is_some_and(|it| it.kind == Kind::LocalTime);
        let is_mysql = dialect == Dialect::MySql;
        Self {
            is_unique: !is_exact(parts.end - 1)
                || !stored.is_empty() && !parts.clone().all(is_exact),
            is_ordered: is_mysql && !parts.clone().all(is_exact),
            is_apart: false,
            computed_times: Vec::new(),
            floats: Vec::new(),
            local_times: parts.filter(|part| is_mysql && is_local(part)).collect(),
        }
    }

    /// `size` gives the number of bytes in the position.
    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
    pub(in crate::adapters) fn with_size(self, size: impl FnOnce() -> usize) -> Self {
        Self { is_apart: self.is_ordered && size() >= LONG_BYTES, ..self }
    }

    /// MySQL shows a time such as `SEC_TO_TIME(total / 3)` with four digits, and compares it by six. Some
    /// versions sort it by four and others by six, so unlike a decimal it has no exact position.
    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
    pub(in crate::adapters) fn with_computed_times(self, parts: Vec<usize>) -> Self {
        Self { computed_times: parts, ..self }
    }

    /// MySQL rounds a value to the digits that a column such as `DOUBLE(10, 2)` declares before it compares
    /// the two, but `ALTER TABLE` can leave more digits in the column.
    #[cfg(any(feature = "mysql", feature = "postgres", feature = "sqlite"))]
    pub(in crate::adapters) fn with_floats(self, parts: Vec<usize>) -> Self {
        Self { floats: parts, ..self }
    }

    fn has_times(&self) -> bool {
        !self.local_times.is_empty() || !self.computed_times.is_empty()
    }

    pub(super) fn exist(&self) -> bool {
        self.is_unique || self.is_ordered || self.has_times()
    }

    /// An expression that is 1 unless it raises an error.
    pub(super) fn write(&self, keyset: &Keyset, sql: &mut Statement<'_>) {
        let dialect = sql.dialect;
        // The name becomes an invalid number or path, and so a part of the error's text.
        let (open, close) = match dialect {
            Dialect::Postgres => ("COALESCE(CAST(", " AS integer), 1)"),
            Dialect::Sqlite => ("(json_type('0', ", ") IS NULL)"),
            Dialect::MySql => ("(", " IS NULL)"),
        };
        let raise = |name: &str| match dialect {
            Dialect::MySql => format!("EXP(LENGTH('{name}') * 99)"),
            _ => format!("'{name}'"),
        };
        sql.push(open).push("CASE");
        for &part in &self.local_times {
            // Clocks go back by half an hour, one or two.
            for shift in ["- 7200", "- 3600", "- 1800", "+ 1800", "+ 3600", "+ 7200"] {
                sql.push(" WHEN FROM_UNIXTIME(UNIX_TIMESTAMP(").value(keyset, part);
                sql.push(&format!(") {shift}) = CAST(")).value(keyset, part);
                sql.push(" AS DATETIME(6)) THEN ").push(&raise(UNAMBIGUOUS));
            }
        }
        for &part in &self.computed_times {
            let name = dialect.quote(keyset.columns()[part].name());
            sql.push(" WHEN EXISTS (SELECT 1").source().push(" WHERE ");
            for other in (0..keyset.columns().len()).filter(|it| !self.computed_times.contains(it))
            {
                sql.pieces(keyset, &keyset.tie(other)).push(" AND ");
            }
            for (operator, shift) in [(">", "-00:00:01"), ("<", "00:00:01")] {
                sql.push(&format!("{name} {operator} ADDTIME(CONCAT(")).value(keyset, part);
                sql.push(&format!("), '{shift}') AND "));
            }
            sql.push(&format!("{name} <> ")).value(keyset, part);
            // MySQL 8 can round the time that it sends, and cut off the one that it makes text of.
            sql.push(&format!(" AND ({name} <> CONCAT({name}) OR "));
            sql.push(&format!("TIMEDIFF(CONCAT({name}), CONCAT(")).value(keyset, part);
            sql.push(")) = CAST(0 AS TIME(6)))) THEN ").push(&raise(WHOLE));
        }
        if self.is_unique || self.is_ordered {
            let here = keyset.at_position();
            sql.push(if self.has_times() { " ELSE CASE" } else { "" });
            sql.push(" (SELECT count(*) FROM (").rows("1 AS one", keyset, &here);
            sql.push(" LIMIT 2) AS here) WHEN 2 THEN ").push(&raise(UNIQUE));
            if !self.floats.is_empty() {
                sql.push(" WHEN 0 THEN CASE WHEN EXISTS (SELECT 1").source();
                for (part, column) in keyset.columns().iter().enumerate() {
                    sql.push(if part == 0 { " WHERE " } else { " AND " });
                    if self.floats.contains(&part) {
                        let name = dialect.quote(column.name());
                        sql.push(&format!("{name} + 0e0 = ")).value(keyset, part);
                    } else {
                        sql.pieces(keyset, &keyset.tie(part));
                    }
                }
                sql.push(") THEN ").push(&raise(UNROUNDED)).push(" END");
            }
            if self.is_ordered {
                // If its row is gone, nothing can be told.
                sql.push(" WHEN 1 THEN CASE");
                for keyset in [keyset, &keyset.reversed()] {
                    let order = keyset.order_by();
                    let from_here_on = |sql: &mut Statement<'_>| {
                        sql.source().push(" WHERE ").condition(keyset, &here);
                        sql.push(" OR ").condition(keyset, &keyset.either());
                        sql.push(" ORDER BY ").push(&order);
                    };
                    from_here_on(sql.push(" WHEN (SELECT (").condition(keyset, &here).push(")"));
                    sql.push(" LIMIT 1) IS NOT TRUE THEN ").push(&raise(ORDERED));
                    if self.is_apart {
                        // The first two rows are sorted again, and the position's row loses a tie. With
                        // 8,192 bytes, which MariaDB always has, any text of a cursor is sorted whole.
                        sql.push(" WHEN @@max_sort_length < 8192 AND (SELECT (");
                        from_here_on(sql.condition(keyset, &here).push(") FROM (SELECT *"));
                        sql.push(" LIMIT 2) AS pair ORDER BY ").push(&order);
                        sql.push(", 1 LIMIT 1) IS NOT TRUE THEN ").push(&raise(ORDERED));
                    }
                }
                sql.push(" END");
            }
            sql.push(if self.has_times() { " END" } else { "" });
        }
        sql.push(" END").push(close);
    }
}
