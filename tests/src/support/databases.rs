//! The database servers that a test runs on.
//!
//! A test loops over all servers of its kind. The first of each kind must be there, so that no test
//! passes without one. The others join when their variables are set.

use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection};

use super::{process::provided, redis::fresh_name};

#[derive(Clone, Debug)]
pub struct Server {
    pub name: &'static str,
    pub url: String,
}

/// Debian's PostgreSQL, and PostgreSQL 18.
pub fn postgres() -> impl Iterator<Item = Server> {
    each(("PostgreSQL", "TEST_POSTGRES_URL"), &[("PostgreSQL 18", "TEST_POSTGRES_18_URL")])
}

/// MariaDB, and MySQL itself.
pub fn mysql() -> impl Iterator<Item = Server> {
    let others = &[("MySQL", "TEST_MYSQL_URL"), ("MySQL 8", "TEST_MYSQL_8_URL")];
    each(("MariaDB", "TEST_MARIADB_URL"), others)
}

/// SQLite in memory, where each connection has a database of its own.
pub fn sqlite() -> impl Iterator<Item = Server> {
    std::iter::once(Server { name: "SQLite", url: "sqlite::memory:".to_owned() }).inspect(announce)
}

/// A pool on one SQLite database in memory, after it has run `setup`.
pub async fn sqlite_with(setup: &str) -> sqlx::SqlitePool {
    let pool = sqlx::sqlite::SqlitePoolOptions::new().max_connections(1);
    let pool = pool.connect("sqlite::memory:").await.unwrap();
    sqlx::raw_sql(AssertSqlSafe(setup)).execute(&pool).await.unwrap();
    pool
}

/// PgBouncer in transaction mode, in front of the first server of [`postgres`].
pub fn pgbouncer() -> Server {
    Server { name: "PgBouncer", url: provided("TEST_PGBOUNCER_URL") }
}

/// A server's name, and the variable that holds its URL.
type Named = (&'static str, &'static str);

fn each((name, variable): Named, others: &'static [Named]) -> impl Iterator<Item = Server> {
    let others = others.iter().filter_map(|(name, variable)| {
        Some(Server { name, url: std::env::var(variable).ok().filter(|url| !url.is_empty())? })
    });
    std::iter::once(Server { name, url: provided(variable) }).chain(others).inspect(announce)
}

/// The output of a test that fails then ends with the server that it failed on.
fn announce(server: &Server) {
    println!("On {}:", server.name);
}

impl Server {
    /// Whether it is MySQL itself, and not MariaDB.
    pub fn is_mysql(&self) -> bool {
        self.name.starts_with("MySQL")
    }

    /// Creates an empty database on this server, and gives its URL.
    pub async fn new_database(&self) -> String {
        let name = fresh_name().to_lowercase();
        let create =
            |options| sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name} {options}")));
        if self.url.starts_with("mysql") {
            let mut db = MySqlConnection::connect(&self.url).await.unwrap();
            create("CHARACTER SET utf8mb4").execute(&mut db).await.unwrap();
        } else {
            create("").execute(&mut PgConnection::connect(&self.url).await.unwrap()).await.unwrap();
        }
        let mut url = reqwest::Url::parse(&self.url).unwrap();
        url.set_path(&name);
        url.into()
    }

    /// A URL at which the tables of [`private_tables`](Self::private_tables) meet no other test's.
    pub async fn private_url(&self) -> String {
        if self.is_mysql() { self.new_database().await } else { self.url.clone() }
    }

    /// Adapts SQL that creates temporary tables. MySQL cannot read a temporary table twice in one
    /// statement, so there they are ordinary tables, in a database of the test's own.
    pub fn private_tables(&self, sql: &str) -> String {
        if self.is_mysql() { sql.replace("TEMPORARY ", "") } else { sql.to_owned() }
    }

    /// Connects to [`private_url`](Self::private_url).
    pub async fn connect<C: Connection>(&self) -> C {
        C::connect(&self.private_url().await).await.unwrap()
    }
}

/// A connection of tokio-postgres, which runs until the test's runtime ends.
pub async fn tokio_client(url: &str) -> tokio_postgres::Client {
    let (client, connection) = tokio_postgres::connect(url, tokio_postgres::NoTls).await.unwrap();
    tokio::spawn(connection);
    client
}
