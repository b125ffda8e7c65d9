//! Sort columns that a key would compare differently from how they sort.

use api_envelope::{PageRequest, paginated};
use chrono::{DateTime, NaiveDateTime, Utc};
use sqlx::{Connection, MySqlConnection, PgConnection, SqliteConnection};

use crate::support::process::provided;

/// The ids of a walk over `SELECT value, id`, one row a page, or its error.
macro_rules! walk {
    ($db:ident: $connection:ty, $value:ty, $select:expr) => {{
        #[paginated(sort(0 = asc, 1 = asc), columns(0 = "value", 1 = "id"), default_limit = 1)]
        async fn list(
            db: &mut $connection,
            select: &str,
            page: PageRequest<($value, i32)>,
        ) -> sqlx::Result<Vec<($value, i32)>> {
            page.fetch(db, |sql| _ = sql.push(select)).await
        }
        let (mut ids, mut cursor) = (Vec::new(), String::new());
        loop {
            match list(&mut $db, $select, format!("/?cursor={cursor}").parse().unwrap()).await {
                Err(error) => break Err(error.to_string()),
                Ok(page) => {
                    ids.extend(page.items().iter().map(|row| row.1));
                    let Some(next) = page.next_cursor() else { break Ok(ids) };
                    cursor = next.to_owned();
                }
            }
        }
    }};
}

#[track_caller]
fn assert_refused(walk: Result<Vec<i32>, String>, cause: &str) {
    let error = walk.unwrap_err();
    assert!(error.contains(&format!("a walk would lose rows: `value` {cause}")), "{error}");
}

/// Two rows that tie.
fn tied(value: &str) -> String {
    format!("SELECT {value} AS value, 1 AS id UNION ALL SELECT {value}, 2")
}

#[tokio::test]
async fn on_sqlite_a_key_must_bind_as_it_is_stored() {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let [native, iso, number] =
        ["'2026-01-02 03:04:05'", "'2026-01-02T03:04:05Z'", "1800000000"].map(tied);
    for select in [&native, &iso, &number] {
        assert_refused(walk!(db: SqliteConnection, DateTime<Utc>, select), "stores a time");
    }
    assert_refused(walk!(db: SqliteConnection, f32, &tied("0.1")), "has more precision");

    assert_eq!(walk!(db: SqliteConnection, NaiveDateTime, &native), Ok(vec![1, 2]));
    assert_eq!(walk!(db: SqliteConnection, String, &iso), Ok(vec![1, 2]));
    assert_eq!(walk!(db: SqliteConnection, i64, &number), Ok(vec![1, 2]));
    assert_eq!(walk!(db: SqliteConnection, f64, &tied("0.1")), Ok(vec![1, 2]));
    assert_eq!(walk!(db: SqliteConnection, f32, &tied("0.5")), Ok(vec![1, 2]));
    assert_eq!(walk!(db: SqliteConnection, Option<DateTime<Utc>>, &tied("NULL")), Ok(vec![1, 2]));
}

#[tokio::test]
async fn a_misfit_is_noticed_in_the_last_row_of_a_page() {
    #[paginated(sort(0 = asc), columns(0 = "value"))]
    async fn list(
        db: &mut SqliteConnection,
        page: PageRequest<DateTime<Utc>>,
    ) -> sqlx::Result<Vec<(DateTime<Utc>,)>> {
        let select = "SELECT column1 AS value FROM (VALUES ('2026-01-01T00:00:00+00:00'), \
                      ('2026-01-02 00:00:00'), ('2026-01-03T00:00:00+00:00'))";
        page.fetch(db, |sql| _ = sql.push(select)).await
    }
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    assert!(list(&mut db, "/?limit=1".parse().unwrap()).await.is_ok());
    let error = list(&mut db, "/?limit=2".parse().unwrap()).await.unwrap_err();
    assert!(error.to_string().contains("stores a time"), "{error}");
}

#[tokio::test]
async fn on_postgres_citext_and_padded_text_are_no_string() {
    #[derive(Clone, PartialEq, serde::Serialize, serde::Deserialize, sqlx::Type)]
    #[sqlx(type_name = "citext")]
    struct Caseless(String);

    let mut db = PgConnection::connect(&provided("TEST_POSTGRES_URL")).await.unwrap();
    sqlx::raw_sql("CREATE EXTENSION IF NOT EXISTS citext").execute(&mut db).await.unwrap();
    let names = "SELECT * FROM (VALUES ('a'::citext, 1), ('B', 2), ('b', 3)) AS t (value, id)";
    assert_refused(walk!(db: PgConnection, String, names), "is `citext`");
    assert_refused(walk!(db: PgConnection, String, &tied("'a'::char(2)")), "is `char(n)`");

    assert_eq!(walk!(db: PgConnection, Caseless, names), Ok(vec![1, 2, 3]));
    for value in ["'a'::citext::text", "'a'::char(2)::text", "'ab'::char(2)", "'a '::text"] {
        assert_eq!(walk!(db: PgConnection, String, &tied(value)), Ok(vec![1, 2]));
    }
}

#[tokio::test]
async fn on_mariadb_an_enum_must_be_cast() {
    let mut db = MySqlConnection::connect(&provided("TEST_MARIADB_URL")).await.unwrap();
    let table = "CREATE TEMPORARY TABLE t (value ENUM('low', 'high'), id INT);
                 INSERT INTO t VALUES ('low', 1), ('high', 2)";
    sqlx::raw_sql(table).execute(&mut db).await.unwrap();
    assert_refused(walk!(db: MySqlConnection, String, "SELECT * FROM t"), "is an `ENUM`");

    let cast = |to: &str| format!("SELECT CAST(value AS {to}) AS value, id FROM t");
    assert_eq!(walk!(db: MySqlConnection, u64, &cast("UNSIGNED")), Ok(vec![1, 2]));
    assert_eq!(walk!(db: MySqlConnection, String, &cast("CHAR")), Ok(vec![2, 1]));
}
