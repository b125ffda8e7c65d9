//! `page.fetch`

mod database;
mod key;

use std::error::Error as _;

use sqlx::{Encode, Executor, FromRow, IntoArguments, QueryBuilder, Type};

use self::{database::SqlDatabase, key::SqlKey};
use crate::{Dialect, Keyset, PageKey, PageRequest, SortColumn, page::Piece};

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
    /// A sort column that the key's type would compare differently from how it sorts, such as an
    /// SQLite timestamp in another text form, is an error that says what to change.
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
        let keyset =
            self.keyset(DB::DIALECT).map_err(|error| misuse(error.source().unwrap_or(&error)))?;
        let mut sql = self.query(&keyset, select)?;
        let rows = sql.build().fetch_all(executor).await?;
        // The first and the last row of the page can become cursors.
        for row in [0, self.fetch_limit() - 2].into_iter().filter_map(|at| rows.get(at)) {
            for (part, name) in keyset.columns().iter().map(SortColumn::name).enumerate() {
                if let Some(why) = Key::misfit(part, row, name) {
                    return Err(misuse(format_args!("a walk would lose rows: `{name}` {why}")));
                }
            }
        }
        rows.iter().map(T::from_row).collect()
    }

    /// MySQL finds each range of an `OR` in the index. PostgreSQL and SQLite do not, and get one
    /// branch of a `UNION ALL` for each, which they merge in order.
    fn query<DB: SqlDatabase, Shape>(
        &self,
        keyset: &Keyset,
        mut select: impl FnMut(&mut QueryBuilder<DB>),
    ) -> sqlx::Result<QueryBuilder<DB>>
    where
        Key: SqlKey<DB, Shape>,
        i64: for<'q> Encode<'q, DB> + Type<DB>,
    {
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
