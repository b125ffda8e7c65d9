//! Each server that the tests are given is the one that its name says.

use sqlx::{Connection, MySqlConnection, PgConnection};

use crate::support::databases;

#[tokio::test]
async fn mysql_is_not_mariadb() {
    for server in databases::mysql() {
        let mut db: MySqlConnection = server.connect().await;
        let version: String =
            sqlx::query_scalar("SELECT VERSION()").fetch_one(&mut db).await.unwrap();
        assert_eq!(server.is_mysql(), !version.contains("MariaDB"), "{version}");
    }
}

/// The statement has no name, because PgBouncer before 1.21 cannot share named ones between clients.
async fn backend(db: &mut PgConnection) -> i32 {
    sqlx::query_scalar("SELECT pg_backend_pid()").persistent(false).fetch_one(db).await.unwrap()
}

#[tokio::test]
async fn pgbouncer_lends_a_connection_for_one_transaction() {
    // A database of its own has a pool of its own.
    let mut url = reqwest::Url::parse(&databases::pgbouncer().url).unwrap();
    let database = databases::postgres().next().unwrap().new_database().await;
    url.set_path(database.rsplit_once('/').unwrap().1);
    let connect = async || PgConnection::connect(url.as_str()).await.unwrap();
    let (mut first, mut second) = (connect().await, connect().await);

    let mut transaction = first.begin().await.unwrap();
    let lent = backend(&mut transaction).await;
    transaction.commit().await.unwrap();

    let mut transaction = second.begin().await.unwrap();
    assert_eq!(backend(&mut transaction).await, lent);
    assert_ne!(backend(&mut first.begin().await.unwrap()).await, lent);
}
