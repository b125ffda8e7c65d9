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
    /// Once it is written.
    select: Option<Select>,
}

impl<DB: SqlDatabase> Writer<DB>
where
    i64: for<'q> Encode<'q, DB> + Type<DB>,
{
    pub(super) fn write(
        tokens: Vec<Token>,
        write_select: &mut dyn FnMut(&mut QueryBuilder<DB>),
        bind_part: BindPart<'_, DB>,
        limit: usize,
    ) -> sqlx::Result<(String, DB::Arguments)> {
        let mut writer =
            Self { text: String::with_capacity(1000), arguments: Default::default(), select: None };
        for token in tokens {
            match token {
                Token::Sql(sql) => writer.text += &sql,
                Token::Select => writer.select(write_select)?,
                Token::Lock => {
                    writer.text.extend(writer.select.as_ref().map(|select| &*select.lock))
                }
                Token::Value(part) => {
                    bind_part(part, &mut writer.arguments).map(|()| writer.placeholder())?
                }
                Token::Limit => {
                    add(&mut writer.arguments, limit as i64).map(|()| writer.placeholder())?
                }
            }
        }
        Ok((writer.text, writer.arguments))
    }

    /// In MySQL each copy needs its own values.
    fn select(&mut self, write: &mut dyn FnMut(&mut QueryBuilder<DB>)) -> sqlx::Result<()> {
        let select = match self.select.take().filter(|_| DB::DIALECT != Dialect::MySql) {
            Some(select) => select,
            None => {
                let before = self.arguments.len();
                let mut sql = QueryBuilder::with_arguments("", mem::take(&mut self.arguments));
                write(&mut sql);
                self.arguments =
                    sql.build().take_arguments().map_err(sqlx::Error::Encode)?.unwrap_or_default();
                Select::read(
                    sql.sql().as_str(),
                    self.arguments.len().saturating_sub(before),
                    DB::DIALECT,
                )
                .map_err(misuse)?
            }
        };
        self.text += &self.select.insert(select).text;
        Ok(())
    }

    /// Stands for the value that was bound last.
    fn placeholder(&mut self) {
        DB::DIALECT.push_placeholder(self.arguments.len(), &mut self.text);
    }
}
