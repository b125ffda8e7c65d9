//! `page.load`

#[cfg(feature = "diesel-async")]
mod asynchronous;
mod statement;

use std::any::type_name;

use diesel::{
    Connection, QueryResult, RunQueryDsl,
    query_builder::{AsQuery, QueryFragment},
    query_dsl::LoadQuery,
    result::Error,
    sql_types::Text,
};

use self::statement::{Database, SharedQuery, Statement};
use crate::{
    Dialect, PageKey, PageRequest,
    sql::{self, Orm, OrmQuery, Piece, Value},
};

fn misuse(cause: impl std::fmt::Display) -> Error {
    Error::QueryBuilderError(format!("page.load: {cause}").into())
}

fn explained(error: Error) -> Error {
    sql::Error::from_message(&error.to_string()).map_or(error, misuse)
}

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// Runs a query of diesel's with this page's position, order and limit, on PostgreSQL or SQLite.
    ///
    /// The query selects the sort columns, and has no order or limit of its own. Where a join has a name
    /// twice, the sort means the first, unless it has `columns(id = "apps.id")`. As with `page.fetch`, a
    /// walk gives each row once, or else an error that says what to change.
    ///
    /// ```ignore
    /// #[paginated]
    /// fn list_apps(db: &mut PgConnection, page: PageRequest<i64>) -> QueryResult<Vec<App>> {
    ///     page.load(db, apps::table.filter(apps::owner.eq("platform")).select(App::as_select()))
    /// }
    /// ```
    pub fn load<'q, T, C, Q>(&self, connection: &mut C, query: Q) -> QueryResult<Vec<T>>
    where
        C: Connection<Backend: Database>,
        Q: AsQuery<Query: QueryFragment<C::Backend>>,
        Statement<Q::Query, (Text, Q::SqlType)>: LoadQuery<'q, C, (String, T)>,
        Statement<Q::Query, Text>: LoadQuery<'q, C, String>,
    {
        let select = SharedQuery::new(query.as_query());
        let mut page = self.query::<C::Backend, _>(&select)?;
        if let Some(lookup) = page.lookup() {
            let types: Vec<String> = select.statement::<Text>(lookup).load(connection)?;
            page.learn(&types.concat()).map_err(misuse)?;
        }
        let statement = select.statement::<(Text, Q::SqlType)>(page.statement().map_err(misuse)?);
        let rows: Vec<(String, T)> = statement.load(connection).map_err(explained)?;
        page.finish(rows, Ok::<_, sql::Error>).map_err(misuse)
    }

    /// Checks the user's query by its text.
    fn query<DB: Database, S: QueryFragment<DB>>(
        &self,
        select: &SharedQuery<S>,
    ) -> QueryResult<OrmQuery<Key>> {
        // To name a backend's type would need its feature, and so its C library.
        let dialect = match type_name::<DB>().rsplit("::").next() {
            Some("Pg") => Some(Dialect::Postgres),
            Some("Sqlite") => Some(Dialect::Sqlite),
            _ => None,
        };
        // Only the last part of a row can have any SQL type.
        let orm = Orm::new(dialect).map_err(misuse)?.column_first().writes_select();
        // On PostgreSQL, the number of a value after the query tells how many that has.
        let pieces = vec![
            Piece::Select(String::new()),
            Piece::Sql("\0".to_owned()),
            Piece::Value(Value::Integer(0)),
        ];
        let shown = diesel::debug_query::<DB, _>(&select.statement::<()>(pieces)).to_string();
        let (text, rest) =
            shown.split_once('\0').ok_or_else(|| misuse("the query cannot be written as SQL"))?;
        let number =
            rest.strip_prefix('$').and_then(|rest| rest.split(' ').next()?.parse::<usize>().ok());
        OrmQuery::new(self, orm, text, number.map(|number| number - 1)).map_err(misuse)
    }
}
