//! SELECTs whose sort column the database would compare otherwise than it sorts it.

use api_envelope::{PageRequest, assert_walk, paginated};
use sqlx::{AssertSqlSafe, Connection, MySqlConnection, SqliteConnection};

use super::selects::failure;
use crate::support::databases;

macro_rules! by_value {
    ($name:ident: $connection:ty, $value:ty) => {
        #[paginated(sort(0 = desc, 1 = asc), columns(0 = "value", 1 = "id"), backward)]
        async fn $name(
            db: &mut $connection,
            select: &str,
            page: PageRequest<($value, i64)>,
        ) -> sqlx::Result<Vec<($value, i64)>> {
            page.fetch(db, |sql| _ = sql.push(select)).await
        }
    };
}
by_value!(texts: MySqlConnection, String);
by_value!(floats: MySqlConnection, f64);
by_value!(reals: SqliteConnection, f64);

const UNION: &str = "SELECT value, id FROM a UNION ALL SELECT value, id FROM b";

fn ids<T>(rows: Vec<(T, i64)>) -> Vec<i64> {
    rows.iter().map(|row| row.1).collect()
}

fn tables(a: &str, a_rows: &str, b: &str, b_rows: &str) -> AssertSqlSafe<String> {
    AssertSqlSafe(format!(
        "DROP TABLE IF EXISTS a; CREATE TABLE a (value {a}, id bigint); INSERT INTO a VALUES {a_rows};
         DROP TABLE IF EXISTS b; CREATE TABLE b (value {b}, id bigint); INSERT INTO b VALUES {b_rows}"
    ))
}

#[tokio::test]
async fn each_part_of_a_union_on_mysql_is_compared_as_the_whole_is_sorted() {
    for server in databases::mysql() {
        let mut db = MySqlConnection::connect(&server.new_database().await).await.unwrap();
        for (a, a_rows, b, b_rows) in [
            (
                "int",
                "(100, 1), (20, 2), (3, 3)",
                "varchar(9) CHARACTER SET latin1",
                "('9', 4), ('x', 5)",
            ),
            (
                "decimal(9, 1)",
                "(20.5, 2), (100.5, 1)",
                "varchar(9) CHARACTER SET latin1",
                "('3', 3), ('9', 4), ('x', 5)",
            ),
            (
                "varchar(9) COLLATE utf8mb4_general_ci",
                "('C', 1), ('D', 2), ('a', 3)",
                "varchar(9) COLLATE utf8mb4_bin",
                "('b', 4), ('x', 5)",
            ),
        ] {
            sqlx::raw_sql(tables(a, a_rows, b, b_rows)).execute(&mut db).await.unwrap();
            let view = AssertSqlSafe(format!("CREATE OR REPLACE VIEW whole AS {UNION}"));
            sqlx::raw_sql(view).execute(&mut db).await.unwrap();
            for select in [UNION, "SELECT * FROM whole"] {
                let rows = assert_walk("/", async |page| texts(&mut db, select, page).await).await;
                assert_eq!(ids(rows), [5, 4, 3, 2, 1], "{a}");
            }
        }
    }
}

#[tokio::test]
async fn a_float_with_more_digits_than_its_column_declares_loses_no_row() {
    for server in databases::mysql() {
        let mut db = MySqlConnection::connect(&server.new_database().await).await.unwrap();
        let rows = tables(
            "double",
            "(0.304, 1), (0.304, 2), (0.301, 3)",
            "double",
            "(0.3, 1), (0.2, 2), (0.1, 3)",
        );
        sqlx::raw_sql(rows).execute(&mut db).await.unwrap();
        sqlx::raw_sql("ALTER TABLE a MODIFY value double(10, 2)").execute(&mut db).await.unwrap();
        let mut select = "SELECT * FROM a";
        // MariaDB rounds the rows when the column changes.
        if server.is_mysql() {
            let error = failure(async |page| floats(&mut db, select, page).await).await;
            assert!(error.contains("more digits than its column declares"), "{error}");
            select = "SELECT CAST(value AS DOUBLE) AS value, id FROM a";
        }
        let rows = assert_walk("/", async |page| floats(&mut db, select, page).await).await;
        assert_eq!(ids(rows), [1, 2, 3]);

        // A row that is really gone is no reason to refuse.
        let first = floats(&mut db, "SELECT * FROM b", "/?limit=1".parse().unwrap()).await.unwrap();
        sqlx::raw_sql("DELETE FROM b WHERE id = 1").execute(&mut db).await.unwrap();
        let next = format!("/?cursor={}", first.next_cursor().unwrap());
        let rest = floats(&mut db, "SELECT * FROM b", next.parse().unwrap()).await.unwrap();
        assert_eq!(ids(rest.into_items()), [2, 3]);
    }
}

#[tokio::test]
async fn integers_that_a_union_on_sqlite_rounds_to_one_real_are_a_tie() {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let large = "(9007199254740995, 1), (9007199254740993, 2), (9007199254740993, 3), \
                 (-9007199254740993, 5), (-9007199254740993, 6)";
    sqlx::raw_sql(tables("real", "(0.5, 4)", "integer", large)).execute(&mut db).await.unwrap();
    let rows = assert_walk("/", async |page| reals(&mut db, UNION, page).await).await;
    assert_eq!(ids(rows), [1, 2, 3, 4, 5, 6]);
}

/// A `TIMESTAMP` has only the years from 1970 to 2038, and sqlx binds an instant as one.
#[tokio::test]
async fn an_instant_of_any_year_finds_its_place_among_datetimes() {
    macro_rules! walk {
        ($db:ident, $type:ty, $direction:ident) => {{
            #[paginated(sort(0 = $direction, 1 = asc), columns(0 = "at", 1 = "id"), backward)]
            async fn list(
                db: &mut MySqlConnection,
                page: PageRequest<($type, i64)>,
            ) -> sqlx::Result<Vec<($type, i64)>> {
                page.fetch(db, |sql| _ = sql.push("SELECT at, id FROM events")).await
            }
            let all = assert_walk("/", async |page| list(&mut $db, page).await).await;
            assert_eq!(all.iter().map(|row| row.1).collect::<Vec<_>>(), [1, 2, 3, 4, 5, 6, 7, 8]);
        }};
    }
    for server in databases::mysql() {
        let url = server.new_database().await;
        let mut db = MySqlConnection::connect(&url).await.unwrap();
        let table = "CREATE TABLE events (id bigint PRIMARY KEY, at datetime(6) NOT NULL, KEY (at, id));
            INSERT INTO events VALUES (1, '1000-01-01'), (2, '1960-05-06 07:08:09'), (3, '1969-12-31 23:59:59.999999'),
            (4, '2027-01-01'), (5, '2039-01-01'), (6, '2039-01-01'), (7, '2200-01-01 00:00:00.5'), (8, '9999-12-31')";
        sqlx::raw_sql(table).execute(&mut db).await.unwrap();
        walk!(db, chrono::DateTime<chrono::Utc>, asc);
        walk!(db, Option<chrono::DateTime<chrono::Utc>>, asc_nulls_last);
        walk!(db, time::OffsetDateTime, asc);
        walk!(db, chrono::DateTime<chrono::Local>, asc);
        walk!(db, Option<time::OffsetDateTime>, asc_nulls_first);
    }
}
