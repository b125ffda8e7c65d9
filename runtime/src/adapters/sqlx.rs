//! `page.fetch`

use sqlx::{Arguments, Database, Encode, Executor, FromRow, IntoArguments, QueryBuilder, Type};

use crate::{Dialect, PageKey, PageRequest, error::source_chain, page::Piece};

/// A database that `page.fetch` writes SQL for.
#[diagnostic::on_unimplemented(
    message = "`page.fetch` has no support for `{Self}` in this build",
    note = "enable the feature `postgres`, `sqlite` or `mysql` of api-envelope"
)]
pub trait SqlDatabase: Database {
    const DIALECT: Dialect;
}

#[cfg(feature = "postgres")]
impl SqlDatabase for sqlx::Postgres {
    const DIALECT: Dialect = Dialect::Postgres;
}

#[cfg(feature = "sqlite")]
impl SqlDatabase for sqlx::Sqlite {
    const DIALECT: Dialect = Dialect::Sqlite;
}

#[cfg(feature = "mysql")]
impl SqlDatabase for sqlx::MySql {
    const DIALECT: Dialect = Dialect::MySql;
}

/// A key whose parts can be bound. `Shape` is inferred: it keeps the impl for one value apart from
/// those for tuples.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be bound in a query on `{DB}`",
    note = "each part of the key needs sqlx's `Encode` and `Type`; for a timestamp or a UUID, enable that feature of sqlx"
)]
pub trait SqlKey<DB: Database, Shape> {
    fn bind(&self, part: usize, sql: &mut QueryBuilder<DB>) -> sqlx::Result<()>;
}

#[diagnostic::do_not_recommend]
impl<DB: Database, T: for<'q> Encode<'q, DB> + Type<DB>> SqlKey<DB, ()> for T {
    fn bind(&self, part: usize, sql: &mut QueryBuilder<DB>) -> sqlx::Result<()> {
        if part > 0 {
            return Err(misuse("the key of several sort columns must be a tuple"));
        }
        // `push_bind` panics on a value that cannot be encoded, and a forged cursor can hold one.
        DB::Arguments::default().add(self).map_err(sqlx::Error::Encode)?;
        sql.push_bind(self);
        Ok(())
    }
}

macro_rules! tuples {
    ([$($done:tt)*]) => {};
    ([$($index:tt $name:ident)*] $next_index:tt $next:ident $($rest:tt)*) => {
        #[diagnostic::do_not_recommend]
        impl<DB: Database, $($name: SqlKey<DB, ()>,)* $next: SqlKey<DB, ()>> SqlKey<DB, ((),)>
            for ($($name,)* $next,)
        {
            fn bind(&self, part: usize, sql: &mut QueryBuilder<DB>) -> sqlx::Result<()> {
                match part {
                    $($index => self.$index.bind(0, sql),)*
                    _ => self.$next_index.bind(0, sql),
                }
            }
        }
        tuples!([$($index $name)* $next_index $next] $($rest)*);
    };
}
tuples!([] 0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H 8 I 9 J 10 K 11 L);

fn misuse(cause: impl std::fmt::Display) -> sqlx::Error {
    sqlx::Error::InvalidArgument(format!("page.fetch: {cause}"))
}

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// Runs a SELECT with this page's position, order and limit, on a pool, a connection or a
    /// transaction.
    ///
    /// `select` writes any SELECT whose result has the sort columns, with no `ORDER BY`, `LIMIT` or
    /// semicolon. It becomes a subquery, once for each range of the index that the page can touch,
    /// so it may be called several times.
    ///
    /// ```
    /// use api_envelope::{PageRequest, paginated};
    ///
    /// #[derive(sqlx::FromRow)]
    /// struct App {
    ///     id: i64,
    /// }
    ///
    /// # #[cfg(feature = "sqlite")]
    /// #[paginated]
    /// async fn list_apps(db: &sqlx::SqlitePool, page: PageRequest<i64>) -> sqlx::Result<Vec<App>> {
    ///     page.fetch(db, |sql| {
    ///         sql.push("SELECT id FROM apps WHERE owner = ").push_bind("platform");
    ///     })
    ///     .await
    /// }
    /// ```
    pub async fn fetch<'c, DB, T, Shape>(
        &self,
        executor: impl Executor<'c, Database = DB>,
        select: impl FnMut(&mut QueryBuilder<DB>),
    ) -> sqlx::Result<Vec<T>>
    where
        DB: SqlDatabase<Arguments: IntoArguments<DB>>,
        T: for<'r> FromRow<'r, DB::Row> + Send + Unpin,
        Key: SqlKey<DB, Shape>,
        i64: for<'q> Encode<'q, DB> + Type<DB>,
    {
        let mut sql = self.query(select)?;
        sql.build_query_as().fetch_all(executor).await
    }

    /// MySQL finds each range of an `OR` in the index. PostgreSQL and SQLite do not, and get one
    /// branch of a `UNION ALL` for each, which they merge in order.
    fn query<DB: SqlDatabase, Shape>(
        &self,
        mut select: impl FnMut(&mut QueryBuilder<DB>),
    ) -> sqlx::Result<QueryBuilder<DB>>
    where
        Key: SqlKey<DB, Shape>,
        i64: for<'q> Encode<'q, DB> + Type<DB>,
    {
        let keyset = self.keyset(DB::DIALECT).map_err(|error| misuse(source_chain(&error)))?;
        let branches =
            if DB::DIALECT == Dialect::MySql { vec![keyset.either()] } else { keyset.ranges() };
        // PostgreSQL needs the order and the limit in each branch. SQLite forbids them there.
        let limits_branches = branches.len() > 1 && DB::DIALECT == Dialect::Postgres;
        let order_and_limit = |sql: &mut QueryBuilder<DB>| {
            sql.push(" ORDER BY ")
                .push(keyset.order_by())
                .push(" LIMIT ")
                .push_bind(self.fetch_limit() as i64);
        };

        let mut sql: QueryBuilder<DB> = QueryBuilder::new("");
        for (at, condition) in branches.into_iter().enumerate() {
            sql.push(if at > 0 { " UNION ALL " } else { "" });
            sql.push(if limits_branches { "(" } else { "" }).push("SELECT * FROM (");
            select(&mut sql);
            if sql.sql().as_str().trim_end().ends_with(';') {
                return Err(misuse("remove the semicolon: the SELECT becomes a subquery"));
            }
            // The line break ends a trailing `--` comment.
            sql.push("\n) AS page WHERE ");
            for piece in condition {
                match (piece, self.after()) {
                    (Piece::Sql(text), _) => _ = sql.push(text),
                    (Piece::Bind(part), key) => {
                        key.map_or(Ok(()), |key| key.bind(part, &mut sql))?
                    }
                }
            }
            if limits_branches {
                order_and_limit(&mut sql);
                sql.push(")");
            }
        }
        order_and_limit(&mut sql);
        Ok(sql)
    }
}
