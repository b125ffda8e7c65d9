//! `page.all`

use std::{any::Any, fmt::Write as _};

use sea_orm::{
    ConnectionTrait, DbBackend, DbErr, EntityTrait, QueryResult, Select, SelectModel, SelectTwo,
    SelectTwoModel, Selector, SelectorTrait, Statement, Value,
};

use crate::{
    Dialect, PageKey, PageRequest,
    sql::{self, Orm, OrmQuery, Piece},
};

/// A query of sea-orm's that gives one item for each row.
#[diagnostic::on_unimplemented(
    message = "`page.all` cannot run `{Self}`",
    note = "give it `Entity::find()`, with filters or `find_also_related`, or what `into_model`, `into_partial_model` or `into_tuple` makes of one"
)]
pub trait SeaQuery {
    type Item: 'static;
    type Rows: SelectorTrait<Item = Self::Item>;

    fn selector(self) -> Selector<Self::Rows>;
}

impl<E: EntityTrait> SeaQuery for Select<E> {
    type Item = E::Model;
    type Rows = SelectModel<E::Model>;

    fn selector(self) -> Selector<Self::Rows> {
        self.into_model()
    }
}

impl<E: EntityTrait, F: EntityTrait> SeaQuery for SelectTwo<E, F> {
    type Item = (E::Model, Option<F::Model>);
    type Rows = SelectTwoModel<E::Model, F::Model>;

    fn selector(self) -> Selector<Self::Rows> {
        self.into_model()
    }
}

impl<S: SelectorTrait<Item: 'static>> SeaQuery for Selector<S> {
    type Item = S::Item;
    type Rows = S;

    fn selector(self) -> Self {
        self
    }
}

/// An error of sea-orm's, which can also be made of one of this crate's.
struct Failure(DbErr);

impl From<sql::Error> for Failure {
    fn from(cause: sql::Error) -> Self {
        Self(misuse(cause))
    }
}

fn misuse(cause: sql::Error) -> DbErr {
    DbErr::Custom(format!("page.all: {cause}"))
}

impl<Key: PageKey, Filter> PageRequest<Key, Filter> {
    /// Runs a query of sea-orm's with this page's position, order and limit, on PostgreSQL or SQLite.
    ///
    /// The query selects the sort columns, and has no order or limit of its own. As with `page.fetch`, a
    /// walk gives each row once, or else an error that says what to change.
    ///
    /// ```ignore
    /// #[paginated(sort(created_at = desc, id = desc))]
    /// async fn list_apps(db: &DatabaseConnection, page: PageRequest<(DateTimeUtc, i64)>) -> Result<Vec<app::Model>, DbErr> {
    ///     page.all(db, app::Entity::find().filter(app::Column::Owner.eq("platform"))).await
    /// }
    /// ```
    pub async fn all<Q: SeaQuery>(
        &self,
        db: &impl ConnectionTrait,
        query: Q,
    ) -> Result<Vec<Q::Item>, DbErr> {
        let dialect = match db.get_database_backend() {
            DbBackend::Postgres => Some(Dialect::Postgres),
            DbBackend::Sqlite => Some(Dialect::Sqlite),
            _ => None,
        };
        // A tuple is read from the first columns, so the page's own column stays last.
        let orm = Orm::new(dialect).map_err(misuse)?.times_with_t();
        let select = query.selector().into_statement(db.get_database_backend());
        let bound = select.values.as_ref().map_or(0, |values| values.0.len());
        let mut page = OrmQuery::new(self, orm, &select.sql, Some(bound)).map_err(misuse)?;
        if let Some(lookup) = page.lookup() {
            let rows = run(db, &select, lookup).await?;
            page.learn(&rows.first().map(probe).transpose()?.unwrap_or_default())
                .map_err(misuse)?;
        }
        let rows = run(db, &select, page.statement().map_err(misuse)?).await?;
        page.finish(rows, |row| read::<Q::Rows>(row).map_err(Failure)).map_err(|failure| failure.0)
    }
}

async fn run(
    db: &impl ConnectionTrait,
    select: &Statement,
    pieces: Vec<Piece>,
) -> Result<Vec<QueryResult>, DbErr> {
    let mark = if select.db_backend == DbBackend::Postgres { '$' } else { '?' };
    let mut text = String::new();
    let mut values: Vec<Value> = select.values.clone().map(|values| values.0).unwrap_or_default();
    for piece in pieces {
        match piece {
            Piece::Sql(sql) | Piece::Select(sql) => text += &sql,
            Piece::Value(value) => {
                values.push(match value {
                    sql::Value::Integer(value) => value.into(),
                    sql::Value::Real(value) => value.into(),
                    sql::Value::Text(value) => value.into(),
                    sql::Value::Bytes(value) => value.into(),
                    _ => return Err(DbErr::Type("page.all: a value cannot be bound".to_owned())),
                });
                let _ = write!(text, "{mark}{}", values.len());
            }
        }
    }
    db.query_all_raw(Statement::from_sql_and_values(select.db_backend, text, values))
        .await
        .map_err(|error| sql::Error::from_message(&error.to_string()).map_or(error, misuse))
}

fn probe(row: &QueryResult) -> Result<String, DbErr> {
    row.try_get("", Orm::COLUMN)
}

fn read<S: SelectorTrait<Item: 'static>>(row: QueryResult) -> Result<(String, S::Item), DbErr> {
    let (probe, mut item) = (probe(&row)?, S::from_raw_query_result(row)?);
    // `into_json` takes every column.
    if let Some(serde_json::Value::Object(members)) = (&mut item as &mut dyn Any).downcast_mut() {
        members.remove(Orm::COLUMN);
    }
    Ok((probe, item))
}
