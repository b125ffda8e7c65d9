//! Makes sqlx's text and arguments of a statement.

use std::mem;

use sqlx::{Arguments, Encode, Execute, QueryBuilder, SqlStr, Type};

use super::{
    database::{SqlDatabase, add},
    kept::Kept,
    misuse,
};
use crate::{
    adapters::sql::{select::Select, statement::Token},
    page::Dialect,
};

type BindPart<'a, DB> =
    &'a dyn Fn(usize, &mut <DB as sqlx::Database>::Arguments) -> sqlx::Result<()>;

pub(super) struct Writer<DB: SqlDatabase> {
    text: String,
    arguments: DB::Arguments,
    /// The SELECT as it was written, and how many values it has bound.
    pub(super) written: (SqlStr, usize),
}

impl<DB: SqlDatabase> Writer<DB>
where
    i64: for<'q> Encode<'q, DB> + Type<DB>,
{
    /// Binds the values of the user's SELECT, which come first.
    pub(super) fn new(write_select: &mut dyn FnMut(&mut QueryBuilder<DB>)) -> sqlx::Result<Self> {
        let mut arguments = DB::Arguments::default();
        let written = run(write_select, &mut arguments)?;
        Ok(Self { text: String::with_capacity(1000), arguments, written })
    }

    pub(super) fn write(
        mut self,
        Kept { select, plan, .. }: &Kept,
        write_select: &mut dyn FnMut(&mut QueryBuilder<DB>),
        bind_part: BindPart<'_, DB>,
    ) -> sqlx::Result<(String, DB::Arguments)> {
        let mut is_bound = true;
        for token in &plan.tokens {
            match token {
                Token::Sql(sql) => self.text += sql,
                Token::Select => {
                    let other = if is_bound { None } else { self.bind_again(write_select)? };
                    self.text += &other.as_ref().unwrap_or(select).text;
                    // In MySQL each copy needs its own values.
                    is_bound = DB::DIALECT != Dialect::MySql;
                }
                Token::Lock => self.text += &select.lock,
                Token::Value(part) => {
                    bind_part(*part, &mut self.arguments).map(|()| self.placeholder())?
                }
                Token::Count(count) => {
                    add(&mut self.arguments, *count as i64).map(|()| self.placeholder())?
                }
            }
        }
        Ok((self.text, self.arguments))
    }

    /// The closure can write another text each time, as one that goes through a `HashSet` does. This then gives it.
    fn bind_again(
        &mut self,
        write_select: &mut dyn FnMut(&mut QueryBuilder<DB>),
    ) -> sqlx::Result<Option<Select>> {
        let (text, binds) = run(write_select, &mut self.arguments)?;
        if (text.as_str(), binds) == (self.written.0.as_str(), self.written.1) {
            return Ok(None);
        }
        Select::read(text.as_str(), binds, DB::DIALECT, &[]).map(Some).map_err(misuse)
    }

    /// Stands for the value that was bound last.
    fn placeholder(&mut self) {
        DB::DIALECT.push_placeholder(self.arguments.len(), &mut self.text);
    }
}

/// Gives the text of the SELECT, and how many values it has added.
fn run<DB: SqlDatabase>(
    write: &mut dyn FnMut(&mut QueryBuilder<DB>),
    arguments: &mut DB::Arguments,
) -> sqlx::Result<(SqlStr, usize)> {
    let before = arguments.len();
    let mut sql = QueryBuilder::with_arguments("", mem::take(arguments));
    write(&mut sql);
    *arguments = sql.build().take_arguments().map_err(sqlx::Error::Encode)?.unwrap_or_default();
    Ok((sql.sql(), arguments.len().saturating_sub(before)))
}
