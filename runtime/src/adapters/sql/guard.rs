//! What only the database can tell about the place where a page begins, asked within the page's statement.
//!
//! A guard adds no column and no row. If its test fails, it makes the database raise an error whose
//! text has the guard's name.

use super::{
    class::Class,
    plan::Request,
    statement::{Statement, Token},
};
use crate::page::{
    Dialect, Keyset,
    source::{fetched::NOT_UNIQUE, keyset::Piece},
};

const UNIQUE: &str = "api_envelope_unique";
const ORDERED: &str = "api_envelope_ordered";
const UNAMBIGUOUS: &str = "api_envelope_unambiguous";
const WHOLE: &str = "api_envelope_shown_whole";
const UNROUNDED: &str = "api_envelope_compared_whole";
pub(super) const MOVED: &str = "api_envelope_in_place";

const CAUSES: [(&str, &str); 9] = [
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
        "MySQL cannot read a temporary table twice in one statement, and a page must do so if it is \
         sorted by text or a fraction, has a number, or places NULLs otherwise than MySQL does. Use an ordinary table",
    ),
    // SQLite says this of a condition on a rank that was not known for one.
    (
        "parse error in rank function",
        "the list is sorted by the `rank` of a full-text search, and SQLite took the page's position for a \
         function to rank by. Search with `MATCH`, or sort by `bm25(table)`",
    ),
    // This is no guard: a type that a cursor cannot name is taken for an enum.
    (
        "function enum_range(",
        "a cursor cannot hold the value of a sort column. Cast it to text or a number in the SELECT",
    ),
];

/// The cause of an error that a guard raised.
pub(super) fn cause(message: &str) -> Option<&'static str> {
    CAUSES.iter().find(|(name, _)| message.contains(name)).map(|(_, cause)| *cause)
}

/// The guards that a position needs.
pub(super) struct Guards<'a> {
    keyset: &'a Keyset,
    /// Values that differ can be equal, as `a` and `A` or 1.0 and 1.00 can. So does only one row have
    /// the position?
    is_unique: bool,
    /// Is the position's row the first from there on, in each direction? Only MySQL can say no. It sorts a
    /// decimal as the page's condition compares it.
    is_ordered: bool,
    /// Is the position so long that MySQL may sort by only its start? Then is no neighbour equal to it in
    /// that sort? Such a pair comes in any order, so the test above can pass by chance.
    is_apart: bool,
    /// The parts that are local times. Does each name only one instant?
    local_times: Vec<usize>,
    /// The parts that are times, in a SELECT that divides. Does the position's row show all their digits?
    /// MySQL shows a time such as `SEC_TO_TIME(total / 3)` with four digits, and compares it by six. Some
    /// versions sort it by four and others by six, so unlike a decimal it has no exact position.
    computed_times: Vec<usize>,
    /// The parts that are floats. If the position finds no row, is its row really gone? MySQL rounds a value
    /// to the digits that a column such as `DOUBLE(10, 2)` declares before it compares the two, but
    /// `ALTER TABLE` can leave more digits in the column.
    floats: Vec<usize>,
    /// How many rows a numbered page skips. Is the last of those equal in the sort to the first of the page? The
    /// database can give two such rows in one order for this page, and in the other for the page before.
    offset: usize,
}

impl<'a> Guards<'a> {
    /// `keyset` has the rows around the position. `divides` says whether the SELECT has a division.
    pub(super) fn new(request: &Request<'_>, keyset: &'a Keyset, divides: bool) -> Self {
        let Request { classes, offset, .. } = *request;
        let on_mysql: &[Class] = if request.dialect == Dialect::MySql { classes } else { &[] };
        let parts = |class: Class| -> Vec<usize> {
            (0..on_mysql.len()).filter(|part| on_mysql[*part] == class).collect()
        };
        let is_ordered =
            on_mysql.iter().any(|class| matches!(class, Class::Float | Class::Text | Class::Other));
        Self {
            keyset,
            is_unique: classes.last().is_some_and(|last| !last.is_exact())
                || !request.stored.is_empty() && !classes.iter().all(|class| class.is_exact()),
            is_ordered,
            is_apart: is_ordered && request.is_long,
            local_times: parts(Class::LocalTime),
            computed_times: if divides { parts(Class::Time) } else { Vec::new() },
            floats: parts(Class::Float),
            offset,
        }
    }

    fn has_times(&self) -> bool {
        !self.local_times.is_empty() || !self.computed_times.is_empty()
    }

    pub(super) fn exist(&self) -> bool {
        self.is_unique || self.is_ordered || self.has_times() || self.offset > 0
    }

    /// Whether a column can have more digits while MySQL computes it than when it is stored. A NULL does not
    /// show its column's type.
    pub(super) fn suspect_digits(&self, dialect: Dialect) -> bool {
        let has_null = (0..self.keyset.columns().len()).any(|part| !self.keyset.has_value(part));
        dialect == Dialect::MySql
            && (has_null || !self.floats.is_empty() || !self.computed_times.is_empty())
    }

    /// Writes `joint` and an expression that is 1 unless it raises an error. With no guard it writes nothing.
    pub(super) fn write(&self, joint: &str, sql: &mut Statement<'_>) {
        if !self.exist() {
            return;
        }
        // The name becomes an invalid number or path, and so a part of the error's text.
        let (open, close) = match sql.dialect {
            Dialect::Postgres => ("COALESCE(CAST(", " AS integer), 1)"),
            Dialect::Sqlite => ("(json_type('0', ", ") IS NULL)"),
            Dialect::MySql => ("(", " IS NULL)"),
        };
        sql.push(joint).push(open).push("CASE");
        if self.offset > 0 {
            self.write_tie_at_offset(sql);
        }
        self.write_times(sql);
        if self.is_unique || self.is_ordered {
            sql.push(if self.has_times() { " ELSE CASE" } else { "" });
            self.write_rows_at_position(sql);
            sql.push(if self.has_times() { " END" } else { "" });
        }
        sql.push(" END").push(close);
    }

    fn write_tie_at_offset(&self, sql: &mut Statement<'_>) {
        let (mut columns, mut aliases): (Vec<String>, Vec<String>) = (Vec::new(), Vec::new());
        for (at, column) in self.keyset.columns().iter().enumerate() {
            aliases.push(format!("api_envelope_{at}"));
            columns.push(format!("{} AS {}", sql.dialect.quote(column.name()), aliases[at]));
        }
        sql.push(" WHEN EXISTS (SELECT 1 FROM (").select().push(&columns.join(", ")).source();
        sql.push(" ORDER BY ").push(&self.keyset.order_by());
        sql.push(" LIMIT 2 OFFSET ").add(Token::Count(self.offset - 1));
        sql.push(") AS pair GROUP BY ").push(&aliases.join(", "));
        sql.push(" HAVING count(*) > 1)").then_raise(UNIQUE);
    }

    fn write_times(&self, sql: &mut Statement<'_>) {
        let keyset = self.keyset;
        for &part in &self.local_times {
            // Clocks go back by half an hour, one or two.
            for shift in ["- 7200", "- 3600", "- 1800", "+ 1800", "+ 3600", "+ 7200"] {
                sql.push(" WHEN FROM_UNIXTIME(UNIX_TIMESTAMP(").value(keyset, part);
                sql.push(&format!(") {shift}) = CAST(")).value(keyset, part);
                sql.push(" AS DATETIME(6))").then_raise(UNAMBIGUOUS);
            }
        }
        for &part in &self.computed_times {
            sql.push(" WHEN EXISTS (").select().push("1").source();
            sql.filter(|sql| self.write_hidden_digits(part, sql)).push(")").then_raise(WHOLE);
        }
    }

    /// A condition for the position's row, if this part of it has more digits than it shows.
    fn write_hidden_digits<'s, 'b>(
        &self,
        part: usize,
        sql: &'s mut Statement<'b>,
    ) -> &'s mut Statement<'b> {
        let (keyset, name) = (self.keyset, sql.dialect.quote(self.keyset.columns()[part].name()));
        for other in (0..keyset.columns().len()).filter(|it| !self.computed_times.contains(it)) {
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
        sql.push(")) = CAST(0 AS TIME(6)))")
    }

    /// The tests that depend on how many rows have the position.
    fn write_rows_at_position(&self, sql: &mut Statement<'_>) {
        let (keyset, here) = (self.keyset, self.keyset.at_position());
        if self.is_ordered {
            // To stop at two rows would need a temporary table. A page with more is refused anyway.
            sql.push(" (").rows("LEAST(count(*), 2)", keyset, &here).push(")");
        } else {
            sql.push(" (").rows("2", keyset, &here).push(" LIMIT 1 OFFSET 1)");
        }
        sql.push(" WHEN 2").then_raise(UNIQUE);
        if !self.floats.is_empty() {
            sql.push(" WHEN 0 THEN CASE WHEN EXISTS (").select().push("1").source().filter(|sql| {
                for (part, column) in keyset.columns().iter().enumerate() {
                    sql.push(if part == 0 { "" } else { " AND " });
                    if self.floats.contains(&part) {
                        let name = sql.dialect.quote(column.name());
                        sql.push(&format!("{name} + 0e0 = ")).value(keyset, part);
                    } else {
                        sql.pieces(keyset, &keyset.tie(part));
                    }
                }
                sql
            });
            sql.push(")").then_raise(UNROUNDED).push(" END");
        }
        if self.is_ordered {
            // If its row is gone, nothing can be told.
            sql.push(" WHEN 1 THEN CASE");
            self.write_order(keyset, &here, sql);
            self.write_order(&keyset.reversed(), &here, sql);
            sql.push(" END");
        }
    }

    /// Tests that the row at the position is the first from there on, in the direction of this keyset.
    fn write_order(&self, keyset: &Keyset, here: &[Piece], sql: &mut Statement<'_>) {
        let order = keyset.order_by();
        let onward =
            [&[Piece::Sql("(")], here, &[Piece::Sql(" OR ")], &keyset.either(), &[Piece::Sql(")")]]
                .concat();
        let from_here_on = |sql: &mut Statement<'_>| {
            sql.source()
                .filter(|sql| sql.condition(keyset, &onward))
                .push(" ORDER BY ")
                .push(&order);
        };
        from_here_on(
            sql.push(" WHEN (").select().push("(").shown_condition(keyset, here).push(")"),
        );
        sql.push(" LIMIT 1) IS NOT TRUE").then_raise(ORDERED);
        if self.is_apart {
            // The first two rows are sorted again, and the position's row loses a tie. With
            // 8,192 bytes, which MariaDB always has, any text of a cursor is sorted whole.
            sql.push(" WHEN @@max_sort_length < 8192 AND (SELECT (");
            from_here_on(sql.shown_condition(keyset, here).push(") FROM (").select().push("*"));
            sql.push(" LIMIT 2) AS pair ORDER BY ").push(&order);
            sql.push(", 1 LIMIT 1) IS NOT TRUE").then_raise(ORDERED);
        }
    }
}

impl Statement<'_> {
    fn then_raise(&mut self, name: &str) -> &mut Self {
        match self.dialect {
            Dialect::MySql => self.push(" THEN EXP(LENGTH('").push(name).push("') * 99)"),
            _ => self.push(" THEN '").push(name).push("'"),
        }
    }
}
