//! Makes sqlx's text and arguments of a statement.

use std::mem;

use sqlx::{Arguments, Encode, Execute, QueryBuilder, Type};

use super::{
    database::{SqlDatabase, add},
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
    pub(super) select: Select,
}

impl<DB: SqlDatabase> Writer<DB>
where
    i64: for<'q> Encode<'q, DB> + Type<DB>,
{
    /// Binds the values of the user's SELECT, which come first, and reads its text.
    pub(super) fn new(write_select: &mut dyn FnMut(&mut QueryBuilder<DB>)) -> sqlx::Result<Self> {
        let mut arguments = DB::Arguments::default();
        let select = read_select(write_select, &mut arguments)?;
        Ok(Self { text: String::with_capacity(1000), arguments, select })
    }

    pub(super) fn write(
        mut self,
        tokens: Vec<Token>,
        write_select: &mut dyn FnMut(&mut QueryBuilder<DB>),
        bind_part: BindPart<'_, DB>,
        limit: usize,
    ) -> sqlx::Result<(String, DB::Arguments)> {
        let mut is_bound = true;
        for token in tokens {
            match token {
                Token::Sql(sql) => self.text += &sql,
                Token::Select => {
                    if !is_bound {
                        self.select = read_select(write_select, &mut self.arguments)?;
                    }
                    self.text += &self.select.text;
                    // In MySQL each copy needs its own values.
                    is_bound = DB::DIALECT != Dialect::MySql;
                }
                Token::Lock => self.text += &self.select.lock,
                Token::Value(part) => {
                    bind_part(part, &mut self.arguments).map(|()| self.placeholder())?
                }
                Token::Limit => {
                    add(&mut self.arguments, limit as i64).map(|()| self.placeholder())?
                }
            }
        }
        Ok((self.text, self.arguments))
    }

    /// Stands for the value that was bound last.
    fn placeholder(&mut self) {
        DB::DIALECT.push_placeholder(self.arguments.len(), &mut self.text);
    }
}

fn read_select<DB: SqlDatabase>(
    write: &mut dyn FnMut(&mut QueryBuilder<DB>),
    arguments: &mut DB::Arguments,
) -> sqlx::Result<Select> {
    let before = arguments.len();
    let mut sql = QueryBuilder::with_arguments("", mem::take(arguments));
    write(&mut sql);
    *arguments = sql.build().take_arguments().map_err(sqlx::Error::Encode)?.unwrap_or_default();
    Select::read(sql.sql().as_str(), arguments.len().saturating_sub(before), DB::DIALECT)
        .map_err(misuse)
}
