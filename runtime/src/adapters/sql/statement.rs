//! The text of a statement, with places for the user's SELECT and for values.

use super::{class::Class, decimal::Digits, source::Source};
use crate::page::{
    Dialect, Keyset,
    cursor::stored::{Kind, Stored},
    source::keyset::{IS_NOT_NULL, Piece},
};

/// A piece of a statement.
#[derive(Clone)]
pub(super) enum Token {
    Sql(String),
    /// The user's SELECT. It comes before any value of ours.
    Select,
    /// The place for its `FOR UPDATE`.
    Lock,
    /// This part of the position, to be bound.
    Value(usize),
    /// A number of rows, to be bound.
    Count(usize),
}

pub(super) struct Statement<'a> {
    pub(super) tokens: Vec<Token>,
    pub(super) dialect: Dialect,
    /// The position, unless that is the key.
    stored: &'a [Stored],
    /// That of each part of the position, on MySQL. The other databases compare all classes alike.
    classes: &'a [Class],
    /// Names for the SELECT's columns, if its own do not tell them apart.
    pub(super) names: Option<&'a str>,
    pub(super) source: Source,
    /// Whether MySQL is told to merge the SELECT into each query that reads it, or told not to.
    pub(super) is_merged: Option<bool>,
}

impl<'a> Statement<'a> {
    pub(super) fn new(dialect: Dialect, stored: &'a [Stored], names: Option<&'a str>) -> Self {
        let tokens: Vec<Token> = Vec::with_capacity(40);
        Self {
            tokens,
            dialect,
            stored,
            classes: &[],
            names,
            source: Source::Copied,
            is_merged: None,
        }
    }

    /// Says what the parts of the position are.
    pub(super) fn of(self, classes: &'a [Class]) -> Self {
        Self { classes: if self.dialect == Dialect::MySql { classes } else { &[] }, ..self }
    }

    /// The digits of a part that is a decimal on MySQL.
    pub(super) fn digits(&self, part: usize) -> Option<Digits> {
        match self.classes.get(part) {
            Some(Class::Decimal(digits)) => Some(*digits),
            _ => None,
        }
    }

    pub(super) fn add(&mut self, token: Token) -> &mut Self {
        match token {
            Token::Sql(sql) => return self.push(&sql),
            // SQLite looks at the value of a bare parameter, and so compiles the statement again for each.
            Token::Value(_) | Token::Count(_) if self.dialect == Dialect::Sqlite => self.push("+"),
            _ => self,
        };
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

    /// A condition on the position, in a form that the database compares as it sorts.
    pub(super) fn condition(&mut self, keyset: &Keyset, pieces: &[Piece]) -> &mut Self {
        let leaves_nulls = self.dialect == Dialect::MySql
            && pieces.iter().any(|piece| matches!(piece, Piece::Sql(IS_NOT_NULL)));
        if !leaves_nulls && !self.classes.contains(&Class::Text) {
            return self.shown_condition(keyset, pieces);
        }
        // MariaDB copies a condition into each part of a `UNION`, where the column can be a number or have
        // another collation. It also copies one into `HAVING`, where `IS NOT NULL` of a `STDDEV` or a `VARIANCE`
        // answers for another group. It does not copy one with a subquery. This alternative is never true, and
        // it adds no range of the index.
        let first = self.dialect.quote(keyset.columns()[0].name());
        self.push("(").shown_condition(keyset, pieces).push(" OR ").push(&first);
        self.push(" < /*M! (SELECT */ NULL /*M! FROM DUAL WHERE 0) */)")
    }

    pub(super) fn pieces(&mut self, keyset: &Keyset, pieces: &[Piece]) -> &mut Self {
        let dialect = self.dialect;
        pieces.iter().fold(self, |statement, piece| match piece {
            Piece::Sql(sql) => statement.push(sql),
            Piece::Name(at) => {
                statement.write(|text| dialect.push_quoted(keyset.columns()[*at].name(), text))
            }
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
        if let Some(Digits { scale, .. }) = self.digits(part) {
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
