//! The work that a deep page costs, by each database's own counters.
//!
//! `tests/run -- cargo bench --profile dev --workspace --all-features --bench keyset [-- ROWS [DATABASE]]`

use std::{
    env,
    error::Error,
    sync::atomic::{AtomicU64, Ordering},
};

use api_envelope::{PageRequest, paginated};
use diesel::{
    Connection as _, QueryDsl, RunQueryDsl,
    connection::SimpleConnection,
    dsl::sql,
    sql_types::{BigInt, Bool, Nullable},
};
use sea_orm::{
    ConnectOptions, ConnectionTrait, DbBackend, EntityTrait, QueryFilter, QuerySelect, Statement,
    sea_query::Expr,
};
use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection, SqliteConnection};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Each database, or ORM on PostgreSQL.
const LAYERS: [&str; 5] = ["postgres", "mariadb", "sqlite", "sea-orm", "diesel"];
/// How many first pages a deep page may cost.
const TARGET: f64 = 3.0;

/// `t` has ties of 3, `g` ties of 100,000, and `n` is NULL in every fifth row.
const COLUMNS: &str = "id bigint PRIMARY KEY, t bigint NOT NULL, g bigint NOT NULL, n bigint, owner bigint NOT NULL, body varchar(80)";
const VALUES: &str = "i, (i - i % 3) / 3, ((i + 50000) - (i + 50000) % 100000) / 100000, \
                      CASE WHEN i % 5 > 0 THEN (i - i % 3) / 3 END, i % 2, 'a row of the usual width, more or less'";
const INDEXES: [&str; 6] = ["t, id", "t DESC, id", "g, id", "g DESC, id", "n, id", "owner, t, id"];
/// The other databases use the index on `n, id` wherever a sort has its NULLs.
const POSTGRES_INDEX: &str = "CREATE INDEX bench_nulls ON bench (n NULLS FIRST, id)";

/// A sort value and an id.
type Row = (Option<i64>, i64);

enum Db {
    Postgres(PgConnection),
    Maria(MySqlConnection),
    Sqlite(SqliteConnection),
    Sea(sea_orm::DatabaseConnection),
    Diesel(diesel::PgConnection),
}

diesel::table! { bench { id -> BigInt } }

mod entity {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "bench")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

/// A [`Row`] as diesel reads it from plain SQL.
#[derive(diesel::QueryableByName)]
struct Named {
    #[diesel(sql_type = Nullable<BigInt>)]
    value: Option<i64>,
    #[diesel(sql_type = BigInt)]
    id: i64,
}

/// The work on sqlx, on sea-orm and on diesel.
macro_rules! on {
    ($db:expr, $connection:ident => $work:expr, $sea:expr, $diesel:expr) => {
        match $db {
            Db::Postgres($connection) => $work,
            Db::Maria($connection) => $work,
            Db::Sqlite($connection) => $work,
            Db::Sea($connection) => $sea,
            Db::Diesel($connection) => $diesel,
        }
    };
}

static SQLITE_STEPS: AtomicU64 = AtomicU64::new(0);

impl Db {
    async fn open(name: &str, rows: i64) -> Outcome<Self> {
        let url = |name: &str| env::var(name).map_err(|_| "run this through `tests/run --`");
        let (mut db, numbers, analyze) = match name {
            "postgres" | "sea-orm" | "diesel" => {
                let url = url("TEST_POSTGRES_URL")?;
                let db = match name {
                    "postgres" => Self::Postgres(PgConnection::connect(&url).await?),
                    "diesel" => Self::Diesel(diesel::PgConnection::establish(&url)?),
                    _ => Self::Sea(
                        sea_orm::Database::connect(
                            ConnectOptions::new(url).max_connections(1).to_owned(),
                        )
                        .await?,
                    ),
                };
                (db, format!("generate_series(1, {rows}) AS i"), "VACUUM ANALYZE bench")
            }
            "mariadb" => {
                let db = Self::Maria(MySqlConnection::connect(&url("TEST_MARIADB_URL")?).await?);
                (db, format!("(SELECT seq AS i FROM seq_1_to_{rows}) AS s"), "ANALYZE TABLE bench")
            }
            _ => {
                let numbers = format!(
                    "(WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < {rows}) SELECT i FROM s)"
                );
                (
                    Self::Sqlite(SqliteConnection::connect("sqlite::memory:").await?),
                    numbers,
                    "ANALYZE",
                )
            }
        };
        // Only `INTEGER` makes the id SQLite's rowid, which is the usual and the harder case.
        let columns = if name == "sqlite" {
            COLUMNS.replace("bigint", "INTEGER")
        } else {
            COLUMNS.to_owned()
        };
        db.execute(format!("DROP TABLE IF EXISTS bench; CREATE TABLE bench ({columns})")).await?;
        db.execute(format!("INSERT INTO bench SELECT {VALUES} FROM {numbers}")).await?;
        for (at, index) in INDEXES.iter().enumerate() {
            db.execute(format!("CREATE INDEX bench_{at} ON bench ({index})")).await?;
        }
        if !["mariadb", "sqlite"].contains(&name) {
            db.execute(POSTGRES_INDEX.to_owned()).await?;
        }
        db.execute(analyze.to_owned()).await?;
        match &mut db {
            // Its counters are those of one transaction in one process.
            Self::Postgres(_) | Self::Sea(_) | Self::Diesel(_) => {
                db.execute("SET max_parallel_workers_per_gather = 0; BEGIN".to_owned()).await?
            }
            Self::Sqlite(db) => db.lock_handle().await?.set_progress_handler(1, || {
                SQLITE_STEPS.fetch_add(1, Ordering::Relaxed);
                true
            }),
            Self::Maria(_) => {}
        }
        Ok(db)
    }

    async fn execute(&mut self, sql: String) -> Outcome<()> {
        on!(self, db =>
            _ = sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await?,
            _ = db.execute_unprepared(&sql).await?,
            db.batch_execute(&sql)?
        );
        Ok(())
    }

    /// The first two columns are `value` and `id`.
    async fn rows(&mut self, sql: String) -> Outcome<Vec<Row>> {
        Ok(on!(self, db =>
            sqlx::query_as(AssertSqlSafe(sql)).fetch_all(db).await?,
            {
                let rows = db.query_all_raw(Statement::from_string(DbBackend::Postgres, sql)).await?;
                rows.iter().map(|row| row.try_get_many_by_index()).collect::<Result<_, _>>()?
            },
            diesel::sql_query(sql).load::<Named>(db)?.into_iter().map(|row| (row.value, row.id)).collect()
        ))
    }

    /// Buffers read; rows and index entries read; steps of the virtual machine.
    async fn counter(&mut self) -> Outcome<u64> {
        Ok(match self {
            Self::Postgres(_) | Self::Sea(_) | Self::Diesel(_) => {
                let sql = "SELECT 0::bigint AS value, sum(pg_stat_get_xact_blocks_fetched(oid))::bigint AS id \
                           FROM pg_class WHERE relname LIKE 'bench%'";
                self.rows(sql.to_owned()).await?[0].1.try_into()?
            }
            Self::Maria(db) => {
                let sql = "SHOW SESSION STATUS WHERE Variable_name IN ('Rows_read', 'Handler_icp_attempts', 'Handler_icp_match')";
                let counters: Vec<(String, String)> = sqlx::query_as(sql).fetch_all(db).await?;
                // An entry that a pushed-down condition refuses never counts as a row read.
                let [tried, matched, read] = [0, 1, 2].map(|at| counters[at].1.parse::<u64>());
                read? + tried? - matched?
            }
            Self::Sqlite(_) => SQLITE_STEPS.load(Ordering::Relaxed),
        })
    }

    /// The most work of any run. PostgreSQL may change to a generic plan after five.
    async fn work(
        &mut self,
        runs: usize,
        query: impl AsyncFn(&mut Self) -> Outcome<Vec<Row>>,
    ) -> Outcome<(u64, Vec<Row>)> {
        let (mut most, mut rows) = (0, Vec::new());
        for _ in 0..runs {
            let before = self.counter().await?;
            rows = query(self).await?;
            most = most.max(self.counter().await? - before);
        }
        rows.truncate(50);
        Ok((most, rows))
    }
}

/// Measures one sort, prints its line, and gives its ratio.
macro_rules! measure {
    ($db:ident, $depth:ident, $column:literal: $type:ty, $first:ident, $second:ident $(, $filter:literal)?) => {{
        #[paginated(sort(0 = $first, 1 = $second), columns(0 = $column, 1 = "id"))]
        async fn list(db: &mut Db, given: Vec<Row>, page: PageRequest<($type, i64)>) -> anyhow::Result<Vec<($type, i64)>> {
            let filter = concat!("1 = 1" $(, " AND ", $filter)?);
            let rows: Vec<Row> = if !given.is_empty() { given } else {
                on!(db, db =>
                    page.fetch(db, |sql| _ = sql.push(concat!("SELECT ", $column, ", id, body FROM bench" $(, " WHERE ", $filter)?))).await?,
                    {
                        let query = entity::Entity::find().select_only().exprs([$column, "id", "body"].map(Expr::cust));
                        page.all(&*db, query.filter(Expr::cust(filter)).into_tuple()).await?
                    },
                    {
                        let query = bench::table.select((sql::<Nullable<BigInt>>($column), bench::id, sql::<diesel::sql_types::Text>("body")));
                        let rows: Vec<(Option<i64>, i64, String)> = page.load(db, query.filter(sql::<Bool>(filter)))?;
                        rows.into_iter().map(|(value, id, _)| (value, id)).collect()
                    }
                )
            };
            Ok(rows.into_iter().map(|(value, id)| (Value::from_row(value), id)).collect())
        }
        let page = async |db: &mut Db, target: &str| -> Outcome<Vec<Row>> {
            let page = list(db, Vec::new(), target.parse()?).await.map_err(|error| format!("{error:?}"))?;
            Ok(page.map(|(value, id)| (value.into(), id)).into_items())
        };
        let name = concat!($column, " ", stringify!($first), ", id ", stringify!($second));
        let order = match stringify!($first).split_once("_nulls_") {
            None => name.to_owned(),
            Some((way, place)) => {
                let nulls = if place == "last" { "ASC" } else { "DESC" };
                format!("{0} IS NULL {nulls}, {0} {way}, id {1}", $column, stringify!($second))
            }
        };
        let own = concat!("1 = 1" $(, " AND ", $filter)?);
        let select = |filter: &str, offset: i64| {
            format!("SELECT {} AS value, id, body FROM bench WHERE {own} {filter} ORDER BY {order} LIMIT 51 OFFSET {offset}", $column)
        };

        let before = $db.rows(select("", $depth - 1)).await?;
        let issued = list(&mut $db, before.clone(), "/?limit=1".parse()?).await.map_err(|error| format!("{error:?}"))?;
        let target = format!("/?cursor={}", issued.next_cursor().ok_or("too few rows")?);
        let (first, _) = $db.work(8, async |db| page(db, "/").await).await?;
        let (deep, rows) = $db.work(8, async |db| page(db, &target).await).await?;
        let (offset, expected) = $db.work(1, async |db| db.rows(select("", $depth)).await).await?;
        assert_eq!(rows, expected);

        let [a, b] = [stringify!($first), stringify!($second)].map(|order| if order.starts_with("asc") { '>' } else { '<' });
        let or = match before[0] {
            (Some(value), id) => {
                let filter = format!("AND ({0} {a} {value} OR ({0} = {value} AND id {b} {id}))", $column);
                $db.work(1, async |db| db.rows(select(&filter, 0)).await).await?.0.to_string()
            }
            (None, _) => "none".to_owned(),
        };
        let ratio = deep as f64 / first as f64;
        let label = concat!("" $(, " where ", $filter)?);
        println!("| {name}{label} | {} | {first} | {deep} | {ratio:.1} | {or} | {offset} |", $depth);
        ratio
    }};
}

trait Value {
    fn from_row(value: Option<i64>) -> Self;
}

impl Value for i64 {
    fn from_row(value: Option<i64>) -> Self {
        value.unwrap_or_default()
    }
}

impl Value for Option<i64> {
    fn from_row(value: Option<i64>) -> Self {
        value
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    let args: Vec<String> = env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let rows: i64 = args.first().map_or(Ok(1_000_000), |rows| rows.parse())?;
    let depth = rows / 10 * 9;
    let mut holds = true;
    for name in LAYERS.into_iter().filter(|name| args.get(1).is_none_or(|only| only == name)) {
        let mut db = Db::open(name, rows).await?;
        println!(
            "\n{name}, {rows} rows\n\n| Sort | At row | First page | Deep page | Ratio | Plain OR | OFFSET |\n|---|---|---|---|---|---|---|"
        );
        holds &= measure!(db, depth, "t": i64, desc, desc) <= TARGET;
        holds &= measure!(db, depth, "t": i64, asc, asc) <= TARGET;
        holds &= measure!(db, depth, "t": i64, desc, asc) <= TARGET;
        holds &= measure!(db, depth, "g": i64, desc, desc) <= TARGET;
        holds &= measure!(db, depth, "g": i64, desc, asc) <= TARGET;
        holds &= measure!(db, depth, "n": Option<i64>, asc, asc) <= TARGET;
        holds &= measure!(db, depth, "n": Option<i64>, desc, desc) <= TARGET;
        // Each database has its own habit for NULLs, so two of these four go against it. Each is measured among
        // the NULLs and among the values.
        for depth in [rows / 10, depth] {
            holds &= measure!(db, depth, "n": Option<i64>, asc_nulls_first, asc) <= TARGET;
            holds &= measure!(db, depth, "n": Option<i64>, desc_nulls_first, desc) <= TARGET;
        }
        for depth in [rows / 2, depth] {
            holds &= measure!(db, depth, "n": Option<i64>, asc_nulls_last, asc) <= TARGET;
            holds &= measure!(db, depth, "n": Option<i64>, desc_nulls_last, desc) <= TARGET;
        }
        // Half of the rows pass the filter.
        let depth = depth / 2;
        holds &= measure!(db, depth, "t": i64, desc, desc, "owner = 1") <= TARGET;
        // The next run replaces the table.
        if !matches!(db, Db::Sqlite(_)) {
            db.execute("COMMIT".to_owned()).await?;
        }
    }
    if holds { Ok(()) } else { Err("a deep page cost more than its target".into()) }
}
