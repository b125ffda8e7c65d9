//! Makes sqlx's text and arguments of a statement.

use std::mem;

use sqlx::{Arguments, Encode, Execute, QueryBuilder, SqlStr, Type};

use super::{
    Call,
    database::{SqlDatabase, add},
    kept::Kept,
};
use crate::{
    adapters::sql::{
        select::{Select, Written},
        statement::Token,
    },
    page::Dialect,
};

type WriteSelect<'a, DB> = &'a mut dyn FnMut(&mut QueryBuilder<DB>);
type BindPart<'a, DB> =
    &'a dyn Fn(usize, &mut <DB as sqlx::Database>::Arguments) -> sqlx::Result<()>;

pub(super) struct Writer<'a, DB: SqlDatabase> {
    text: String,
    arguments: DB::Arguments,
    /// The SELECT as it was written, and how many values it has bound.
    select: (SqlStr, usize),
    /// A finished query has none.
    write_select: Option<WriteSelect<'a, DB>>,
}

impl<'a, DB: SqlDatabase> Writer<'a, DB>
where
    i64: for<'q> Encode<'q, DB> + Type<DB>,
{
    /// Binds the values of the user's SELECT, which come first.
    pub(super) fn new(write_select: WriteSelect<'a, DB>) -> sqlx::Result<Self> {
        let mut arguments = DB::Arguments::default();
        let (text, _) = run(write_select, &mut arguments)?;
        Ok(Self { write_select: Some(write_select), ..Self::of_finished(text, arguments) })
    }

    pub(super) fn of_finished(select: SqlStr, arguments: DB::Arguments) -> Self {
        let select = (select, arguments.len());
        Self { text: String::with_capacity(1000), arguments, select, write_select: None }
    }

    pub(super) fn written(&self) -> Written<'_> {
        let (text, binds) = &self.select;
        Written { text: text.as_str(), binds: *binds, is_finished: self.write_select.is_none() }
    }

    /// The SELECT's own values.
    pub(super) fn into_arguments(self) -> DB::Arguments {
        self.arguments
    }

    pub(super) fn write(
        mut self,
        Kept { select, plan, .. }: &Kept,
        bind_part: BindPart<'_, DB>,
    ) -> sqlx::Result<(String, DB::Arguments)> {
        let mut is_bound = true;
        for token in &plan.tokens {
            match token {
                Token::Sql(sql) => self.text += sql,
                Token::Select => {
                    let other = if is_bound { None } else { self.bind_again()? };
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
    fn bind_again(&mut self) -> sqlx::Result<Option<Select>> {
        // A plan copies a finished query only if that has no values.
        let Some(write_select) = &mut self.write_select else { return Ok(None) };
        let (text, binds) = run(write_select, &mut self.arguments)?;
        let again = Written { text: text.as_str(), binds, is_finished: false };
        if again == self.written() {
            return Ok(None);
        }
        Select::read(again, DB::DIALECT, &[]).map(Some).map_err(|cause| Call::FETCH.misuse(cause))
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
