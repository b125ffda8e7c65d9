//! How much work a database has done on one connection, by its own counters.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection, SqliteConnection};

use crate::support::databases;

/// The rows and index entries that the open transaction has read.
pub const READ_ON_POSTGRES: &str = "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::bigint AS count \
    FROM pg_class WHERE relnamespace = 'public'::regnamespace";

#[allow(clippy::large_enum_variant)]
pub enum Db {
    Postgres(PgConnection),
    MySql(MySqlConnection),
    /// With the steps of its virtual machine.
    Sqlite(SqliteConnection, Arc<AtomicU64>),
}

/// Runs the same code on the connection of any database.
macro_rules! on_any {
    ($db:expr, $connection:ident => $work:expr) => {
        match $db {
            Db::Postgres($connection) => $work,
            Db::MySql($connection) => $work,
            Db::Sqlite($connection, _) => $work,
        }
    };
}
pub(super) use on_any;

/// A SELECT of the numbers `i` from 1 to 3,000, for any database.
pub fn numbers() -> String {
    let upto = |count: u32, name: &str| {
        let rows: Vec<String> = (0..count).map(|n| format!("SELECT {n} AS n")).collect();
        format!("({}) AS {name}", rows.join(" UNION ALL "))
    };
    format!("(SELECT 1 + a.n + 50 * b.n AS i FROM {}, {}) AS numbers", upto(50, "a"), upto(60, "b"))
}

impl Db {
    /// An empty database on each server.
    pub async fn each() -> Vec<(&'static str, Self)> {
        let mut all = vec![("SQLite", Self::sqlite().await)];
        for server in databases::postgres() {
            let db = PgConnection::connect(&server.new_database().await).await.unwrap();
            all.push((server.name, Self::Postgres(db)));
        }
        for server in databases::mysql() {
            let db = MySqlConnection::connect(&server.new_database().await).await.unwrap();
            all.push((server.name, Self::MySql(db)));
        }
        all
    }

    pub async fn sqlite() -> Self {
        let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
        let steps = Arc::new(AtomicU64::new(0));
        let counter = steps.clone();
        db.lock_handle().await.unwrap().set_progress_handler(1, move || {
            counter.fetch_add(1, Relaxed);
            true
        });
        Self::Sqlite(db, steps)
    }

    pub async fn run(&mut self, sql: &str) {
        on_any!(self, db => _ = sqlx::raw_sql(AssertSqlSafe(sql)).execute(db).await.expect(sql));
    }

    /// Gives the planner the sizes of a table. PostgreSQL then counts within one transaction.
    pub async fn begin_counting(&mut self, table: &str) {
        match self {
            Self::Postgres(_) => self.run(&format!("ANALYZE {table}; BEGIN")).await,
            Self::MySql(_) => self.run(&format!("ANALYZE TABLE {table}")).await,
            Self::Sqlite(..) => {}
        }
    }

    async fn counter(&mut self) -> u64 {
        match self {
            Self::Postgres(db) => {
                sqlx::query_scalar::<_, i64>(READ_ON_POSTGRES).fetch_one(db).await.unwrap() as u64
            }
            Self::MySql(db) => {
                let sql = "SHOW SESSION STATUS WHERE Variable_name LIKE 'Handler_read%' \
                           OR Variable_name = 'Handler_icp_attempts'";
                let all: Vec<(String, String)> = sqlx::query_as(sql).fetch_all(db).await.unwrap();
                all.iter().map(|(_, count)| count.parse::<u64>().unwrap()).sum()
            }
            Self::Sqlite(_, steps) => steps.load(Relaxed),
        }
    }

    /// What `work` gives, and what it costs.
    pub async fn measure<T>(&mut self, work: impl AsyncFnOnce(&mut Self) -> T) -> (T, u64) {
        let (unused, before) = (self.counter().await, self.counter().await);
        let outcome = work(self).await;
        // To read MySQL's counters is work too.
        (outcome, (self.counter().await - before).saturating_sub(before - unused))
    }
}
