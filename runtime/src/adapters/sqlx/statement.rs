//! Writes the statement of one page around the user's SELECT.

use std::mem;

use sqlx::{Arguments, Encode, Execute, QueryBuilder, Type};

use super::{
    database::{SqlDatabase, add},
    guard::Guards,
    misuse,
    select::Select,
};
use crate::{
    Dialect, Keyset,
    page::{
        Piece,
        stored::{Kind, Stored},
    },
};

/// MariaDB sorts by only the first 1,024 bytes of a value. This is enough for any text that fits in a
/// cursor, and for `VARCHAR(255)` in a collation of several levels. A sort needs room for 15 rows.
const MARIADB_SETTINGS: &str = "/*M! SET STATEMENT max_sort_length = GREATEST(@@max_sort_length, 8192), \
    sort_buffer_size = GREATEST(@@sort_buffer_size, 2097152) FOR */ ";

type BindKey<'a, DB> =
    &'a dyn Fn(usize, &mut <DB as sqlx::Database>::Arguments) -> sqlx::Result<()>;

pub(super) struct Statement<'a, DB: SqlDatabase> {
    pub(super) text: String,
    pub(super) arguments: DB::Arguments,
    write_select: &'a mut dyn FnMut(&mut QueryBuilder<DB>),
    /// Once it is written, unless each copy needs its own values.
    select: Option<Select>,
    /// The position: these if there are any, or else the key.
    stored: &'a [Stored],
    bind_key: BindKey<'a, DB>,
}

impl<'a, DB: SqlDatabase> Statement<'a, DB>
where
    i64: for<'q> Encode<'q, DB> + Type<DB>,
{
    pub(super) fn new(
        write_select: &'a mut dyn FnMut(&mut QueryBuilder<DB>),
        stored: &'a [Stored],
        bind_key: BindKey<'a, DB>,
    ) -> Self {
        // sqlx prepares a text once, with the types of its first values, and stored values have others.
        let text = if stored.is_empty() { "" } else { "/* as stored */ " }.to_owned();
        Self { text, arguments: Default::default(), write_select, select: None, stored, bind_key }
    }

    /// MySQL finds each range of an `OR` in the index. PostgreSQL and SQLite do not, and get one
    /// branch of a `UNION ALL` for each.
    pub(super) fn page(
        &mut self,
        keyset: &Keyset,
        guards: &Guards,
        limit: usize,
    ) -> sqlx::Result<()> {
        let branches: Vec<Vec<Piece>> = match DB::DIALECT {
            Dialect::MySql => vec![keyset.either()],
            _ => keyset.ranges_by_column().into_iter().rev().flatten().collect(),
        };
        let is_union = branches.len() > 1;
        if DB::DIALECT == Dialect::MySql {
            self.text.insert_str(0, MARIADB_SETTINGS);
        }
        for (at, condition) in branches.into_iter().enumerate() {
            self.push(if at > 0 { " UNION ALL " } else { "" });
            self.push(if is_union { "SELECT * FROM (" } else { "" });
            self.rows("*", &condition)?;
            // The others test a constant before they read a row, but SQLite only in a limit.
            if at == 0 && guards.exist() && DB::DIALECT != Dialect::Sqlite {
                guards.write(keyset, self.push(" AND "))?;
            }
            self.push(" ORDER BY ").push(&keyset.order_by()).limit(limit)?;
            if at == 0 && guards.exist() && DB::DIALECT == Dialect::Sqlite {
                guards.write(keyset, self.push(" * "))?;
            }
            let lock = self.select.as_ref().map(|select| select.lock.clone());
            self.push(&lock.unwrap_or_default()).push(if is_union { ") AS part" } else { "" });
        }
        // SQLite runs the branches in turn and stops at the limit. They are in order, and to merge them
        // would cost steps for each row.
        if is_union && DB::DIALECT == Dialect::Postgres {
            self.push(" ORDER BY ").push(&keyset.order_by());
        }
        if is_union { self.limit(limit) } else { Ok(()) }
    }

    pub(super) fn push(&mut self, sql: &str) -> &mut Self {
        self.text.push_str(sql);
        self
    }

    /// `SELECT what FROM (the user's) WHERE condition`.
    pub(super) fn rows(&mut self, what: &str, condition: &[Piece]) -> sqlx::Result<()> {
        self.push("SELECT ").push(what).source()?;
        self.push(" WHERE ").pieces(condition)
    }

    pub(super) fn source(&mut self) -> sqlx::Result<()> {
        let select = match self.select.take().filter(|_| DB::DIALECT != Dialect::MySql) {
            Some(select) => select,
            None => {
                let before = self.arguments.len();
                let mut sql = QueryBuilder::with_arguments("", mem::take(&mut self.arguments));
                (self.write_select)(&mut sql);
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
        self.push(" FROM (").push(&select.text).push(") AS page");
        self.select = Some(select);
        Ok(())
    }

    pub(super) fn pieces(&mut self, pieces: &[Piece]) -> sqlx::Result<()> {
        pieces.iter().try_for_each(|piece| match piece {
            Piece::Sql(sql) => {
                self.push(sql);
                Ok(())
            }
            Piece::Bind(part) => self.value(*part),
        })
    }

    /// One part of the position.
    pub(super) fn value(&mut self, part: usize) -> sqlx::Result<()> {
        let Some(stored) = self.stored.get(part) else {
            (self.bind_key)(part, &mut self.arguments)?;
            self.placeholder();
            return Ok(());
        };
        DB::bind_stored(stored, &mut self.arguments)?;
        // MySQL would compare a decimal with text as two floats.
        if stored.kind == Kind::Decimal && DB::DIALECT == Dialect::MySql {
            let scale = stored.bytes.iter().skip_while(|byte| **byte != b'.').skip(1).count();
            self.push("CAST(").placeholder().push(&format!(" AS DECIMAL(65, {scale}))"));
        } else {
            self.placeholder();
        }
        Ok(())
    }

    fn limit(&mut self, limit: usize) -> sqlx::Result<()> {
        add(&mut self.arguments, limit as i64)?;
        self.push(" LIMIT ").placeholder();
        Ok(())
    }

    /// Stands for the value that was bound last.
    fn placeholder(&mut self) -> &mut Self {
        let number = self.arguments.len();
        self.push(&match DB::DIALECT {
            Dialect::Postgres => format!("${number}"),
            Dialect::Sqlite => format!("?{number}"),
            Dialect::MySql => "?".to_owned(),
        })
    }
}
