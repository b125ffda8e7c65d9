//! `page.all`. The peer is the same typed query, with a condition, an order and a limit of its own.

use api_envelope::{PageRequest, paginated};
use sea_orm::{
    ColumnTrait, ConnectOptions, Database, DatabaseConnection, DbErr, EntityTrait, Order,
    QueryFilter, QueryOrder, QuerySelect, Select,
    sea_query::{Expr, ExprTrait},
};

use self::entity::{Column, Entity};
use crate::{Bench, Group, RUNTIME, Row, TARGET, Team, sorts};

mod entity {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "cost_rows")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub t: i64,
        pub name: String,
        pub owner: i64,
        pub g: i64,
        pub team: String,
        pub body: String,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

fn rows() -> Select<Entity> {
    Entity::find().select_only().columns([Column::Id, Column::T, Column::Name, Column::Body])
}

fn owned() -> Select<Entity> {
    rows().filter(Column::Owner.eq(1))
}

fn count() -> Expr {
    Expr::col(sea_orm::sea_query::Asterisk).count()
}

fn groups(by: Column) -> Select<Entity> {
    Entity::find().select_only().column(by).column_as(count(), "n").group_by(by)
}

fn by_t(select: Select<Entity>, last: &Row, order: Order) -> Select<Entity> {
    let columns = Expr::tuple([Column::T, Column::Id].map(Expr::col));
    let values = Expr::tuple([last.1, last.0].map(Expr::val));
    let beyond = if order == Order::Asc { columns.gt(values) } else { columns.lt(values) };
    select.filter(beyond).order_by(Column::T, order.clone()).order_by(Column::Id, order)
}

fn by_count(by: Column, group: impl Into<Expr>, size: i64, order: Order) -> Select<Entity> {
    let beyond = if order == Order::Asc { count().gt(size) } else { count().lt(size) };
    let tied = count().eq(size).and(Expr::col(by).gt(group));
    groups(by).having(beyond.or(tied)).order_by(count(), order).order_by_asc(by)
}

macro_rules! row {
    ($bench:ident, $name:expr, $key:ty, $item:ty, $sort:meta, $columns:meta, $select:expr, |$last:ident| $peer:expr) => {{
        #[paginated($sort, $columns)]
        async fn list(
            db: &mut DatabaseConnection,
            page: PageRequest<$key>,
        ) -> Result<Vec<$item>, DbErr> {
            page.all(db, $select.into_tuple()).await
        }
        $bench
            .row($name, TARGET, list, async |db, $last| $peer.limit(21).into_tuple().all(db).await);
    }};
}

#[rustfmt::skip]
pub fn run(server: &str, url: &str) -> anyhow::Result<bool> {
    let mut options = ConnectOptions::new(url);
    options.max_connections(1).test_before_acquire(false).sqlx_logging(false);
    let mut bench = Bench::new(server, "sea-orm", RUNTIME.block_on(Database::connect(options))?);
    row!(bench, sorts::UP, (i64, i64), Row, sort(1 = asc, 0 = asc), columns(0 = "id", 1 = "t"),
        rows(), |last| by_t(rows(), last, Order::Asc));
    row!(bench, sorts::DOWN, (i64, i64), Row, sort(1 = desc, 0 = desc), columns(0 = "id", 1 = "t"),
        rows(), |last| by_t(rows(), last, Order::Desc));
    row!(bench, sorts::FILTERED, (i64, i64), Row, sort(1 = desc, 0 = desc), columns(0 = "id", 1 = "t"),
        owned(), |last| by_t(owned(), last, Order::Desc));
    row!(bench, sorts::TEXT, String, Row, sort(2 = asc), columns(2 = "name"),
        rows(), |last| rows().filter(Column::Name.gt(&last.2)).order_by_asc(Column::Name));
    row!(bench, sorts::COUNT, (i64, i64), Group, sort(1 = asc, 0 = asc), columns(0 = "g", 1 = "n"),
        groups(Column::G), |last| by_count(Column::G, last.0, last.1, Order::Asc));
    row!(bench, sorts::MIXED, (i64, i64), Group, sort(1 = desc, 0 = asc), columns(0 = "g", 1 = "n"),
        groups(Column::G), |last| by_count(Column::G, last.0, last.1, Order::Desc));
    row!(bench, sorts::TEAMS, (i64, String), Team, sort(1 = desc, 0 = asc), columns(0 = "team", 1 = "n"),
        groups(Column::Team), |last| by_count(Column::Team, &last.0, last.1, Order::Desc));
    let holds = bench.holds;
    RUNTIME.block_on(bench.db.into_inner().close())?;
    Ok(holds)
}
