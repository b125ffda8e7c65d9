//! Writes the statement of one page around the user's SELECT.

use super::{decimal::Digits, guard::Guards};
use crate::page::{
    Dialect, Keyset,
    cursor::stored::{Kind, Stored},
    source::keyset::Piece,
};

/// MariaDB sorts by only the first 1,024 bytes of a value. This is enough for any text that fits in a
/// cursor, and for `VARCHAR(255)` in a collation of several levels. A sort needs room for 15 rows.
const MARIADB_SETTINGS: &str = "/*M! SET STATEMENT max_sort_length = GREATEST(@@max_sort_length, 8192), \
    sort_buffer_size = GREATEST(@@sort_buffer_size, 2097152) FOR */ ";

/// A piece of a statement.
pub(in crate::adapters) enum Token {
    Sql(String),
    /// The user's SELECT. It comes before any value of ours.
    Select,
    /// The place for its `FOR UPDATE`.
    Lock,
    /// This part of the position, to be bound.
    Value(usize),
    /// The fetch limit, to be bound.
    Limit,
}

pub(in crate::adapters) struct Statement<'a> {
    pub(in crate::adapters) tokens: Vec<Token>,
    pub(super) dialect: Dialect,
    /// The position, unless that is the key.
    stored: &'a [Stored],
    /// Names for the SELECT's columns, if its own do not tell them apart.
    names: Option<&'a str>,
    /// For each part of the position that is a decimal on MySQL.
    pub(in crate::adapters) decimals: Vec<Option<Digits>>,
    /// Whether a part of the position is text on MySQL.
    pub(in crate::adapters) has_text: bool,
}

impl<'a> Statement<'a> {
    pub(in crate::adapters) fn new(
        dialect: Dialect,
        stored: &'a [Stored],
        names: Option<&'a str>,
    ) -> Self {
        let digits = |it: &Stored| (it.kind == Kind::Decimal).then(|| Digits::of(&it.bytes));
        let decimals = stored.iter().filter(|_| dialect == Dialect::MySql).map(digits).collect();
        Self { tokens: Vec::with_capacity(40), dialect, stored, names, decimals, has_text: false }
    }

    /// MySQL finds each range of an `OR` in the index. PostgreSQL and SQLite do not, and get one
    /// branch of a `UNION ALL` for each. `locks` says whether the SELECT has a `FOR UPDATE` to place.
    pub(in crate::adapters) fn page(
        &mut self,
        keyset: &Keyset,
        guards: &Guards,
        locks: bool,
    ) -> &mut Self {
        let branches: Vec<Vec<Piece>> = match self.dialect {
            Dialect::MySql => vec![keyset.either()],
            _ => keyset.ranges_by_column().into_iter().rev().flatten().collect(),
        };
        let (dialect, order) = (self.dialect, keyset.order_by());
        // PostgreSQL drops a condition that it can prove false, such as `IS NULL` of a `NOT NULL` column,
        // and would drop a guard beside it. It always computes the outermost limit. A limit that it
        // cannot foresee would change a branch's plan, so even a single branch is wrapped for that.
        let has_outer_guard = dialect == Dialect::Postgres && guards.exist();
        let is_wrapped = branches.len() > 1 || has_outer_guard || locks;
        self.push(if dialect == Dialect::MySql { MARIADB_SETTINGS } else { "" });
        // sqlx prepares a text once, with the types of its first values, and stored values have others.
        self.push(if self.stored.is_empty() { "" } else { "/* as stored */ " });
        for (at, condition) in branches.into_iter().enumerate() {
            let is_guarded = at == 0 && guards.exist();
            self.push(if at > 0 { " UNION ALL " } else { "" });
            self.push(if is_wrapped { "SELECT * FROM (" } else { "" });
            if locks {
                self.locked_rows(keyset, &condition).push(") AS part");
                continue;
            }
            self.rows("*", keyset, &condition);
            // MySQL tests a constant before it reads a row. SQLite does so only in a limit.
            if is_guarded && dialect == Dialect::MySql {
                guards.write(keyset, self.push(" AND "));
            }
            self.push(" ORDER BY ").push(&order).push(" LIMIT ").add(Token::Limit);
            if is_guarded && dialect == Dialect::Sqlite {
                guards.write(keyset, self.push(" * "));
            }
            self.push(if is_wrapped { ") AS part" } else { "" });
        }
        if is_wrapped {
            // SQLite runs the branches in turn and stops at the limit. They are in order, and to merge
            // them would cost steps for each row.
            if dialect == Dialect::Postgres {
                self.push(" ORDER BY ").push(&order);
            }
            self.push(" LIMIT ").add(Token::Limit);
        }
        if has_outer_guard {
            guards.write(keyset, self.push(" * "));
        }
        self
    }

    pub(super) fn add(&mut self, token: Token) -> &mut Self {
        // SQLite looks at the value of a bare parameter, and so compiles the statement again for each.
        if self.dialect == Dialect::Sqlite && matches!(token, Token::Value(_) | Token::Limit) {
            self.push("+");
        }
        self.tokens.push(token);
        self
    }

    pub(super) fn push(&mut self, sql: &str) -> &mut Self {
        self.write(|text| text.push_str(sql))
    }

    fn write(&mut self, write: impl FnOnce(&mut String)) -> &mut Self {
        if let Some(Token::Sql(text)) = self.tokens.last_mut() {
            write(text);
        } else {
            let mut text = String::with_capacity(96);
            write(&mut text);
            self.tokens.push(Token::Sql(text));
        }
        self
    }

    /// `SELECT what FROM (the user's) WHERE condition`.
    pub(super) fn rows(&mut self, what: &str, keyset: &Keyset, condition: &[Piece]) -> &mut Self {
        self.push("SELECT ").push(what).source().push(" WHERE ").condition(keyset, condition)
    }

    /// A condition on the position, in a form that the database compares as it sorts.
    pub(super) fn condition(&mut self, keyset: &Keyset, pieces: &[Piece]) -> &mut Self {
        if !self.has_text {
            return self.shown_condition(keyset, pieces);
        }
        // MariaDB copies a condition into each part of a `UNION`, where the column can be a number or have
        // another collation. It does not copy one with a subquery. This alternative is never true, and it
        // adds no range of the index.
        let first = self.dialect.quote(keyset.columns()[0].name());
        self.push("(").shown_condition(keyset, pieces).push(" OR ").push(&first);
        self.push(" < /*M! (SELECT */ NULL /*M! FROM DUAL WHERE 0) */)")
    }

    pub(super) fn source(&mut self) -> &mut Self {
        match self.names {
            None => self.push(" FROM (").add(Token::Select).push(") AS page"),
            Some(names) => self
                .push(&format!(" FROM (WITH api_envelope_rows({names}) AS ("))
                .add(Token::Select)
                .push(") SELECT * FROM api_envelope_rows) AS page"),
        }
    }

    pub(super) fn pieces(&mut self, keyset: &Keyset, pieces: &[Piece]) -> &mut Self {
        let dialect = self.dialect;
        pieces.iter().fold(self, |statement, piece| match piece {
            Piece::Sql(sql) => statement.push(sql),
            Piece::Name(name) => statement.write(|text| dialect.push_quoted(name, text)),
            // SQLite copies a constant condition into each part of a `UNION`, and there converts the value
            // to the type of that part's column. It would then drop the number 7 as not less than the text
            // '5'. It does not copy a condition that calls `random()`, and this call is never made.
            Piece::Beyond(part) if dialect == Dialect::Sqlite => statement.uncopied(keyset, *part),
            // A tie must stay constant for the index to give the order. Copying that is wrong only where
            // the `UNION` rounds a large integer to a real.
            Piece::Bind(part)
                if dialect == Dialect::Sqlite
                    && statement.stored.get(*part).is_some_and(Stored::may_be_rounded_integer) =>
            {
                statement.uncopied(keyset, *part)
            }
            Piece::Bind(part) | Piece::Beyond(part) => statement.value(keyset, *part),
        })
    }

    fn uncopied(&mut self, keyset: &Keyset, part: usize) -> &mut Self {
        self.push("coalesce(").value(keyset, part).push(", random())")
    }

    /// One part of the position.
    pub(super) fn value(&mut self, keyset: &Keyset, part: usize) -> &mut Self {
        let value = Token::Value(part);
        if let Some(Some(Digits { scale, .. })) = self.decimals.get(part).copied() {
            // MySQL would compare a decimal with text as two floats.
            return self.push("CAST(").add(value).push(&format!(" AS DECIMAL(65, {scale}))"));
        }
        match (self.dialect, self.stored.get(part)) {
            (Dialect::Postgres, Some(stored @ Stored { kind: Kind::Typed, .. })) => {
                match stored.as_typed().0 {
                    Some(name) => self.push("CAST(").add(value).push(" AS ").push(name).push(")"),
                    // The column gives the enum's type, which then needs no name.
                    None => self
                        .push("(SELECT label FROM unnest(enum_range((SELECT ")
                        .push(&Dialect::Postgres.quote(keyset.columns()[part].name()))
                        .source()
                        .push(" LIMIT 0))) AS label WHERE CAST(label AS text) = ")
                        .add(value)
                        .push(")"),
                }
            }
            _ => self.add(value),
        }
    }
}
