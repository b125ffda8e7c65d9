//! One connection, through any data layer.

use api_envelope::{PageRequest, sql::Key};
use diesel_async::{
    AsyncConnection, AsyncPgConnection, sync_connection_wrapper::SyncConnectionWrapper,
};
use pages_on_tokio_postgres::Postgres;
use sea_orm::{ConnectOptions, ConnectionTrait, Database};
use sqlx::{AssertSqlSafe, Connection as _};
use tokio_postgres::types::{FromSqlOwned, ToSql};

use super::Walk;
use crate::support::databases;

#[allow(clippy::large_enum_variant)]
pub enum Db {
    Postgres(sqlx::PgConnection),
    MySql(sqlx::MySqlConnection),
    Sqlite(sqlx::SqliteConnection),
    Sea(sea_orm::DatabaseConnection),
    DieselPostgres(diesel::PgConnection),
    DieselSqlite(diesel::SqliteConnection),
    AsyncPostgres(AsyncPgConnection),
    AsyncSqlite(SyncConnectionWrapper<diesel::SqliteConnection>),
    // These three go through the adapters in `examples`.
    Sqlx08(sqlx08::PgConnection),
    Tokio(tokio_postgres::Client, pages_on_tokio_postgres::Prepared),
    Rusqlite(rusqlite::Connection),
}

async fn sea(url: &str) -> Db {
    Db::Sea(
        Database::connect(ConnectOptions::new(url).max_connections(1).to_owned()).await.unwrap(),
    )
}

impl Db {
    pub async fn postgres(layer: &str, url: &str) -> Self {
        match layer {
            "sqlx" => Self::Postgres(sqlx::PgConnection::connect(url).await.unwrap()),
            "sea-orm" => sea(url).await,
            "sqlx 0.8" => Self::Sqlx08(sqlx08::Connection::connect(url).await.unwrap()),
            "tokio-postgres" => Self::Tokio(databases::tokio_client(url).await, Default::default()),
            "diesel" => Self::DieselPostgres(diesel::Connection::establish(url).unwrap()),
            _ => Self::AsyncPostgres(AsyncPgConnection::establish(url).await.unwrap()),
        }
    }

    pub async fn mysql(url: &str) -> Self {
        Self::MySql(sqlx::MySqlConnection::connect(url).await.unwrap())
    }

    pub async fn sqlite(layer: &str) -> Self {
        match layer {
            "sqlx" => {
                Self::Sqlite(sqlx::SqliteConnection::connect("sqlite::memory:").await.unwrap())
            }
            "sea-orm" => sea("sqlite::memory:").await,
            "rusqlite" => Self::Rusqlite(rusqlite::Connection::open_in_memory().unwrap()),
            "diesel" => Self::DieselSqlite(diesel::Connection::establish(":memory:").unwrap()),
            _ => Self::AsyncSqlite(
                SyncConnectionWrapper::<diesel::SqliteConnection>::establish(":memory:")
                    .await
                    .unwrap(),
            ),
        }
    }

    pub async fn run(&mut self, sql: &str) {
        use diesel::connection::SimpleConnection;
        use diesel_async::SimpleAsyncConnection;

        let raw = || sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Postgres(db) => _ = raw().execute(db).await.expect(sql),
            Self::MySql(db) => _ = raw().execute(db).await.expect(sql),
            Self::Sqlite(db) => _ = raw().execute(db).await.expect(sql),
            Self::Sea(db) => _ = db.execute_unprepared(sql).await.expect(sql),
            Self::DieselPostgres(db) => db.batch_execute(sql).expect(sql),
            Self::DieselSqlite(db) => db.batch_execute(sql).expect(sql),
            Self::AsyncPostgres(db) => db.batch_execute(sql).await.expect(sql),
            Self::AsyncSqlite(db) => db.batch_execute(sql).await.expect(sql),
            Self::Sqlx08(db) => _ = sqlx08::raw_sql(sql).execute(db).await.expect(sql),
            Self::Tokio(db, _) => db.batch_execute(sql).await.expect(sql),
            Self::Rusqlite(db) => db.execute_batch(sql).expect(sql),
        }
    }

    /// An ORM cannot write every SELECT, so it reads a view. A driver gets the SELECT itself.
    pub async fn make_view(&mut self, walk: &Walk) {
        use Db::*;
        if matches!(
            self,
            Sea(_) | DieselPostgres(_) | DieselSqlite(_) | AsyncPostgres(_) | AsyncSqlite(_)
        ) {
            self.run(&format!("DROP VIEW IF EXISTS shaped; CREATE VIEW shaped AS {}", walk.select))
                .await;
        }
    }
}

impl Walk {
    /// For sqlx: the row's field, the id and the sort value, of the rows that pass the filter.
    pub fn sql(&self, filter: &str) -> String {
        let Self { shown, select, tag, .. } = self;
        format!("SELECT {shown} AS shown, id, value FROM ({select}) AS shaped WHERE {filter} {tag}")
    }

    /// The same for a page. Half of the walks that can do so give the SELECT with nothing around it.
    pub fn for_sqlx(&self, filter: &str) -> String {
        match (filter, self.shown, self.seed % 2) {
            ("1 = 1", "value", 0) => format!("{} {}", self.select, self.tag),
            _ => self.sql(filter),
        }
    }

    /// The same for a finished query. Half of them have a value of their own and overrides, as `query_as!` would.
    /// `marks` are the database's placeholder and its quote for names.
    pub fn finished(&self, filter: &str, [value, quote]: [&str; 2]) -> (String, Option<i64>) {
        let Self { shown, select, tag, .. } = self;
        if self.seed & 2 == 0 {
            return (self.for_sqlx(filter), None);
        }
        let names = format!("{shown} AS shown, id AS \"id!\", value AS \"value?: Value\"");
        let names = names.replace('"', quote);
        (
            format!(
                "SELECT {names} FROM ({select}) AS shaped WHERE {filter} AND id > {value} {tag}"
            ),
            Some(0),
        )
    }

    pub fn for_sea(&self, filter: &str) -> sea_orm::Select<entity::Entity> {
        use sea_orm::{EntityTrait, QueryFilter, QuerySelect, sea_query::Expr};

        let columns = Expr::cust(format!("{} AS shown, id, value {}", self.shown, self.tag));
        entity::Entity::find().select_only().expr(columns).filter(Expr::cust(filter.to_owned()))
    }
}

diesel::table! { shaped { id -> BigInt } }

pub mod entity {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "shaped")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

/// Defines `fetch` and `plain`, which read `Row`s whose value has this type. No driver has decimals on SQLite, and
/// tokio-postgres has another type for them. So the names of those three variants of `Db` are given only with the other types.
macro_rules! readers {
    ($sql_type:ty $(, $sqlite:ident, $rusqlite:ident, $tokio:ident)?) => {
        macro_rules! for_diesel {
            ($walk:ident, $filter:expr) => {{
                use diesel::{QueryDsl, dsl::sql, sql_types::*};
                let shown = sql::<Nullable<$sql_type>>(&format!("{} AS shown {}", $walk.shown, $walk.tag));
                let select = QueryDsl::select(layers::shaped::table, (shown, sql::<BigInt>("id, value")));
                QueryDsl::filter(select, sql::<Bool>($filter))
            }};
        }

        async fn fetch(page: &Request, db: &mut Db, walk: &Walk, filter: &str) -> Result<Vec<Row>, String> {
            let select = walk.for_sqlx(filter);
            macro_rules! finished {
                ($db:ident, $marks:expr) => {{
                    let (select, value) = walk.finished(filter, $marks);
                    let query = sqlx::query(sqlx::AssertSqlSafe(select));
                    let query = value.into_iter().fold(query, sqlx::query::Query::bind);
                    rows(page.fetch_query($db, query.try_map(|row| sqlx::FromRow::from_row(&row))).await)
                }};
            }
            match db {
                Db::Postgres(db) if walk.is_finished => finished!(db, ["$1", "\""]),
                Db::MySql(db) if walk.is_finished => finished!(db, ["?", "`"]),
                $(Db::$sqlite(db) if walk.is_finished => finished!(db, ["$1", "\""]),)?
                Db::Postgres(db) => rows(page.fetch(db, |sql| _ = sql.push(&select)).await),
                Db::MySql(db) => rows(page.fetch(db, |sql| _ = sql.push(&select)).await),
                $(Db::$sqlite(db) => rows(page.fetch(db, |sql| _ = sql.push(&select)).await),)?
                Db::Sea(db) => rows(page.all(&*db, walk.for_sea(filter).into_tuple()).await),
                Db::DieselPostgres(db) => rows(page.load(db, for_diesel!(walk, filter))),
                Db::DieselSqlite(db) => rows(page.load(db, for_diesel!(walk, filter))),
                Db::AsyncPostgres(db) => rows(page.load_async(db, for_diesel!(walk, filter)).await),
                Db::AsyncSqlite(db) => rows(page.load_async(db, for_diesel!(walk, filter)).await),
                Db::Sqlx08(db) => {
                    let (select, value) = walk.finished(filter, ["$1", "\""]);
                    let query = value.into_iter().fold(sqlx08::query_as(&select), sqlx08::query::QueryAs::bind);
                    rows(pages_on_sqlx_08::fetch(page, db, query).await)
                }
                $(Db::$rusqlite(db) => {
                    let (select, value) = walk.finished(filter, ["?", "\""]);
                    let values: Vec<&dyn rusqlite::ToSql> = value.iter().map(|it| it as _).collect();
                    rows(pages_on_rusqlite::fetch(page, db, &select, &values, |row| row.try_into()))
                }
                Db::$tokio(..) => rows(layers::fetch_on_tokio(page, db, walk, filter).await),)?
                #[allow(unreachable_patterns)]
                _ => unreachable!(),
            }
        }

        /// The rows that pass the filter, under a plain `ORDER BY`.
        async fn plain(db: &mut Db, walk: &Walk, filter: &str) -> Vec<Row> {
            // MariaDB's own sort gives equal floats of a subquery two values, unless it stores the rows first.
            let stores = "/*M! SET STATEMENT optimizer_switch = 'derived_merge=off' FOR */";
            let setting = if walk.select.starts_with("SELECT (") { stores } else { "" };
            let text = format!("{setting} {} ORDER BY {}", walk.sql(filter), walk.sort.1);
            let select = sqlx::AssertSqlSafe(&*text);
            let order = || diesel::dsl::sql::<diesel::sql_types::Bool>(walk.sort.1);
            let query = || diesel::QueryDsl::order(for_diesel!(walk, filter), order());
            match db {
                Db::Postgres(db) => rows(sqlx::query_as(select).fetch_all(db).await),
                Db::MySql(db) => rows(sqlx::query_as(select).fetch_all(db).await),
                $(Db::$sqlite(db) => rows(sqlx::query_as(select).fetch_all(db).await),)?
                Db::Sea(db) => {
                    let order = sea_orm::sea_query::Expr::cust(format!("{}, id", walk.sort.1));
                    rows(sea_orm::QueryOrder::order_by_asc(walk.for_sea(filter), order).into_tuple().all(&*db).await)
                }
                Db::DieselPostgres(db) => rows(diesel::RunQueryDsl::load(query(), db)),
                Db::DieselSqlite(db) => rows(diesel::RunQueryDsl::load(query(), db)),
                Db::AsyncPostgres(db) => rows(diesel_async::RunQueryDsl::load(query(), db).await),
                Db::AsyncSqlite(db) => rows(diesel_async::RunQueryDsl::load(query(), db).await),
                Db::Sqlx08(db) => rows(sqlx08::query_as(&text).fetch_all(db).await),
                $(Db::$rusqlite(db) => {
                    let mut statement = db.prepare(&text).unwrap();
                    rows(statement.query_map([], |row| row.try_into()).and_then(Iterator::collect))
                }
                Db::$tokio(..) => rows(layers::plain_on_tokio(db, walk, filter).await),)?
                #[allow(unreachable_patterns)]
                _ => unreachable!(),
            }
            .unwrap_or_else(|error| panic!("{error} {walk:?}"))
        }
    };
}
pub(super) use readers;

/// The same for a type that only tokio-postgres reads.
macro_rules! tokio_readers {
    () => {
        async fn fetch(
            page: &Request,
            db: &mut Db,
            walk: &Walk,
            filter: &str,
        ) -> Result<Vec<Row>, String> {
            rows(layers::fetch_on_tokio(page, db, walk, filter).await)
        }

        async fn plain(db: &mut Db, walk: &Walk, filter: &str) -> Vec<Row> {
            rows(layers::plain_on_tokio(db, walk, filter).await).unwrap()
        }
    };
}
pub(super) use tokio_readers;

pub async fn fetch_on_tokio<K: Key<Postgres, Shape>, T: FromSqlOwned, Shape: 'static>(
    page: &PageRequest<K>,
    db: &mut Db,
    walk: &Walk,
    filter: &str,
) -> Result<Vec<(T, i64)>, pages_on_tokio_postgres::Error> {
    let Db::Tokio(client, prepared) = db else { unreachable!() };
    let (select, value) = walk.finished(filter, ["$1", "\""]);
    let values: Vec<&(dyn ToSql + Sync)> = value.iter().map(|it| it as _).collect();
    pages_on_tokio_postgres::fetch(page, (&*client, prepared), &select, &values, pair).await
}

pub async fn plain_on_tokio<T: FromSqlOwned>(
    db: &mut Db,
    walk: &Walk,
    filter: &str,
) -> Result<Vec<(T, i64)>, tokio_postgres::Error> {
    let Db::Tokio(client, _) = db else { unreachable!() };
    let select = format!("{} ORDER BY {}", walk.sql(filter), walk.sort.1);
    client.query(&select, &[]).await?.iter().map(pair).collect()
}

fn pair<T: FromSqlOwned>(row: &tokio_postgres::Row) -> Result<(T, i64), tokio_postgres::Error> {
    Ok((row.try_get(0)?, row.try_get(1)?))
}
