//! A service that takes payments, on each database and framework.

use std::{collections::HashMap, time::Duration};

use api_envelope::{
    Builtin, BuiltinError, Contract, Idempotency, Style, Success, Transaction,
    axum::Query,
    store::{SqlStore, StoreDatabase},
};
use futures_util::future::BoxFuture;
use sqlx::{AssertSqlSafe, MySql, Pool, Postgres, Row, Sqlite, pool::PoolOptions};

use crate::support::{client, databases::Server, fixture, serve, serve_actix};

pub trait Db: StoreDatabase {
    /// Gives the first column of each row.
    fn run(connection: &mut Self::Connection, sql: String)
    -> BoxFuture<'_, sqlx::Result<Vec<i64>>>;

    /// Inserts a payment with a statement whose text is new, and which is therefore prepared first.
    fn insert_prepared(
        connection: &mut Self::Connection,
        id: i64,
    ) -> BoxFuture<'_, sqlx::Result<()>>;
}

macro_rules! databases {
    ($($database:ty)*) => {$(
        impl Db for $database {
            fn run(connection: &mut Self::Connection, sql: String) -> BoxFuture<'_, sqlx::Result<Vec<i64>>> {
                Box::pin(async {
                    sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(connection).await?.iter().map(|row| row.try_get(0)).collect()
                })
            }

            fn insert_prepared(connection: &mut Self::Connection, id: i64) -> BoxFuture<'_, sqlx::Result<()>> {
                let one = if <Self as sqlx::Database>::NAME == "PostgreSQL" { "$1" } else { "?" };
                let sql = format!("INSERT INTO payments VALUES ({id} * {one})");
                Box::pin(async { sqlx::query(AssertSqlSafe(sql)).bind(1).execute(connection).await.map(drop) })
            }
        }
    )*};
}
databases!(Postgres Sqlite MySql);

/// Makes a test of a generic function for each driver. It is called with each of the driver's servers.
macro_rules! on_each {
    ($name:ident) => {
        mod $name {
            super::on_each!($name: postgres Postgres, sqlite Sqlite, mysql MySql);
        }
    };
    ($name:ident: $($servers:ident $driver:ident),*) => {$(
        #[tokio::test]
        async fn $servers() {
            for server in crate::support::databases::$servers() {
                super::$name::<sqlx::$driver>(&server).await
            }
        }
    )*};
}
pub(crate) use on_each;

pub async fn connect<DB: Db>(url: &str, connections: u32) -> Pool<DB> {
    PoolOptions::new().max_connections(connections).connect(url).await.unwrap()
}

/// A database of one test's own.
pub struct Bank<DB: Db> {
    pub url: String,
    pool: Pool<DB>,
    _folder: tempfile::TempDir,
}

impl<DB: Db> Bank<DB> {
    pub async fn new(server: &Server) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let url = if DB::NAME == "SQLite" {
            format!("sqlite://{}/bank?mode=rwc", folder.path().display())
        } else {
            server.new_database().await
        };
        let bank = Self { pool: connect(&url, 1).await, url, _folder: folder };
        if DB::NAME == "SQLite" {
            // Its answer is text.
            bank.try_run("PRAGMA journal_mode = WAL").await.unwrap_err();
        }
        bank.run("CREATE TABLE payments (id BIGINT)").await;
        bank
    }

    async fn try_run(&self, sql: &str) -> sqlx::Result<Vec<i64>> {
        DB::run(&mut self.pool.acquire().await.unwrap(), sql.to_owned()).await
    }

    pub async fn run(&self, sql: &str) -> Vec<i64> {
        self.try_run(sql).await.unwrap()
    }

    /// Inserts the rows of a fixture into the table of keys.
    pub async fn load(&self, name: &str) {
        for line in std::fs::read_to_string(fixture(name)).unwrap().lines().skip(1) {
            let [name, hex, expires] = line.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{line}")
            };
            let bytes =
                if DB::NAME == "PostgreSQL" { format!("'\\x{hex}'") } else { format!("x'{hex}'") };
            self.run(&format!(
                "INSERT INTO api_envelope_keys_1 VALUES ('{name}', {bytes}, {expires})"
            ))
            .await;
        }
    }

    pub async fn payments(&self) -> Vec<i64> {
        self.run("SELECT id FROM payments ORDER BY id").await
    }

    /// One replica's keys, on a pool of its own.
    pub async fn keys(&self, connections: u32) -> Idempotency {
        keys::<DB>(&self.url, connections).await
    }
}

pub async fn keys<DB: Db>(url: &str, connections: u32) -> Idempotency {
    keys_on(connect::<DB>(url, connections).await).await
}

pub async fn keys_on<DB: Db>(pool: Pool<DB>) -> Idempotency {
    let store = SqlStore::new(pool).await.unwrap();
    Idempotency::transactional(store, |_| Some("user".into())).max_response_bytes(1000)
}

pub type Order = Query<HashMap<String, String>>;

/// Inserts `id`, waits `millis`, and ends as `then` says.
pub async fn insert<DB: Db>(
    connection: &mut DB::Connection,
    Query(order): &Order,
) -> Result<Success<String>, BuiltinError> {
    let id = &order["id"];
    DB::run(connection, format!("INSERT INTO payments VALUES ({id})"))
        .await
        .map_err(|_| Builtin::Unavailable)?;
    tokio::time::sleep(Duration::from_millis(
        order.get("millis").map_or(0, |text| text.parse().unwrap()),
    ))
    .await;
    match order.get("then").map(String::as_str) {
        Some("decline") => Err(Builtin::Forbidden.into()),
        Some("fail") => Err(Builtin::Upstream.into()),
        Some("panic") => panic!("in the handler"),
        Some("large") => Ok(Success("x".repeat(2000))),
        // On PostgreSQL any error ends a transaction. On the others a deadlock or a full disk does.
        Some("ignore") => {
            _ = DB::run(
                connection,
                if DB::NAME == "PostgreSQL" { "SELECT 1 / 0" } else { "ROLLBACK" }.to_owned(),
            )
            .await;
            Ok(Success(id.clone()))
        }
        _ => Ok(Success(id.clone())),
    }
}

async fn pay<DB: Db>(
    mut tx: Transaction<DB>,
    order: Order,
) -> Result<Success<String>, BuiltinError> {
    let outcome = insert::<DB>(&mut tx, &order).await;
    if order.0.get("then").is_some_and(|then| then == "keep") {
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_millis(100)).await;
            drop(tx);
        });
    }
    outcome
}

pub async fn serve_bank<DB: Db>(keys: Idempotency, on_actix: bool) -> String {
    let layer = Contract::new(Style::Flat).layer();
    if on_actix {
        return serve_actix!(move || {
            let resource = actix_web::web::resource("/").to(pay::<DB>).wrap(keys.clone());
            actix_web::App::new().service(resource).wrap(keys.clone()).wrap(layer.clone())
        });
    }
    let route = axum::routing::post(pay::<DB>).layer(keys.clone());
    serve(axum::Router::new().route("/", route).layer(keys).layer(layer)).await
}

/// A request whose key is its query.
pub fn order(base: &str, query: &str) -> reqwest::RequestBuilder {
    client()
        .post(format!("{base}/?{query}"))
        .header("idempotency-key", query)
        .timeout(Duration::from_secs(30))
}
