//! One connection, through any data layer.

use diesel_async::{
    AsyncConnection, AsyncPgConnection, sync_connection_wrapper::SyncConnectionWrapper,
};
use sea_orm::{ConnectOptions, ConnectionTrait, Database};
use sqlx::{AssertSqlSafe, Connection as _};

use super::Walk;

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
        }
    }

    /// An ORM cannot write every SELECT, so it reads a view. sqlx gets the SELECT itself.
    pub async fn make_view(&mut self, walk: &Walk) {
        if !matches!(self, Self::Postgres(_) | Self::MySql(_) | Self::Sqlite(_)) {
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

/// Defines `fetch` and `plain`, which read `Row`s whose value has this type. sqlx has no decimals on SQLite.
macro_rules! readers {
    ($type:ty, $sql_type:ty $(, $sqlite:ident)?) => {
        type Pairs = Vec<(Option<$type>, i64)>;

        fn rows(pairs: Result<Pairs, impl ToString>) -> Result<Vec<Row>, String> {
            let row = |(value, id)| Row { value, id };
            Ok(pairs.map_err(|error| error.to_string())?.into_iter().map(row).collect())
        }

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
                #[allow(unreachable_patterns)]
                _ => unreachable!(),
            }
        }

        /// The rows that pass the filter, under a plain `ORDER BY`.
        async fn plain(db: &mut Db, walk: &Walk, filter: &str) -> Vec<Row> {
            // MariaDB's own sort gives equal floats of a subquery two values, unless it stores the rows first.
            let stores = "/*M! SET STATEMENT optimizer_switch = 'derived_merge=off' FOR */";
            let setting = if walk.select.starts_with("SELECT (") { stores } else { "" };
            let select = sqlx::AssertSqlSafe(format!("{setting} {} ORDER BY {}", walk.sql(filter), walk.sort.1));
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
                #[allow(unreachable_patterns)]
                _ => unreachable!(),
            }
            .unwrap_or_else(|error| panic!("{error} {walk:?}"))
        }
    };
}
pub(super) use readers;
