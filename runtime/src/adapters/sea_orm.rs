//! `page.all`

use std::any::Any;

use sea_orm::{
    ConnectionTrait, DbBackend, DbErr, EntityTrait, QueryResult, Select, SelectModel, SelectTwo,
    SelectTwoModel, Selector, SelectorTrait, Statement, Value,
};

use super::sql::{
    guard,
    orm::{Bind, COLUMN, OrmQuirks, Query},
    plan::Plan,
    select,
    statement::Token,
};
use crate::page::{Dialect, PageKey, PageRequest};

/// A tuple is read from the first columns.
const QUIRKS: OrmQuirks = OrmQuirks { keeps_t: true, has_probe_first: false };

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

fn misuse(cause: impl std::fmt::Display) -> DbErr {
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
        let mut page = Query::new(self, dialect, QUIRKS).map_err(misuse)?;
        let select = query.selector().into_statement(db.get_database_backend());
        let binds = select.values.as_ref().map_or(0, |values| values.0.len());
        let mut own = page.read(self, &select.sql, binds).map_err(misuse)?;
        if let Some(lookup) = page.lookup() {
            let rows = run(db, statement(&page, &select, &own, lookup)).await?;
            page.learn(&rows.first().map(probe).transpose()?.unwrap_or_default())
                .map_err(misuse)?;
        }
        let Plan { tokens, cutoff } = page.plan(&mut own);
        let mut rows = run(db, statement(&page, &select, &own, tokens)).await?;
        cutoff.apply(&mut rows);
        page.finish(rows.into_iter().map(read::<Q::Rows>).collect::<Result<_, _>>()?)
            .map_err(misuse)
    }
}

fn statement<Key: PageKey>(
    page: &Query<Key>,
    select: &Statement,
    own: &select::Select,
    tokens: Vec<Token>,
) -> Statement {
    let (mut text, mut values) =
        (String::new(), select.values.clone().map(|values| values.0).unwrap_or_default());
    for token in &tokens {
        values.extend(page.bind(token).map(|bind| match bind {
            Bind::Integer(value) => Value::from(value),
            Bind::Real(value) => value.into(),
            Bind::Text(value) => value.into(),
            Bind::Blob(value) => value.into(),
        }));
        match token {
            Token::Sql(sql) => text += sql,
            Token::Select => text += &own.text,
            Token::Lock => text += &own.lock,
            Token::Value(_) | Token::Count(_) => {
                page.dialect().push_placeholder(values.len(), &mut text)
            }
        }
    }
    Statement::from_sql_and_values(select.db_backend, text, values)
}

async fn run(db: &impl ConnectionTrait, statement: Statement) -> Result<Vec<QueryResult>, DbErr> {
    db.query_all_raw(statement)
        .await
        .map_err(|error| guard::cause(&error.to_string()).map_or(error, misuse))
}

fn probe(row: &QueryResult) -> Result<String, DbErr> {
    row.try_get("", COLUMN)
}

fn read<S: SelectorTrait<Item: 'static>>(row: QueryResult) -> Result<(String, S::Item), DbErr> {
    let (probe, mut item) = (probe(&row)?, S::from_raw_query_result(row)?);
    // `into_json` takes every column.
    if let Some(serde_json::Value::Object(members)) = (&mut item as &mut dyn Any).downcast_mut() {
        members.remove(COLUMN);
    }
    Ok((probe, item))
}
