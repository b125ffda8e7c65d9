//! The checks that the database makes inside a page's statement hold whatever plan it chooses.

use api_envelope::{Page, PageError, PageRequest, paginated};
use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection, SqliteConnection};

use super::selects::failure;
use crate::support::databases;

/// Each pair of rows has one `grade`, and names that differ only in case.
const TIES: [&str; 3] = [
    "(1, 1, 'a'), (2, 1, 'A')",
    "(1, 1, 'a'), (2, 1, 'A'), (3, 1, 'b')",
    "(1, 1, 'a'), (2, 1, 'b'), (3, 1, 'B')",
];

/// A planner can draw conclusions from each of these.
const SELECTS: [&str; 4] = [
    "SELECT name, grade FROM t",
    "SELECT name, grade FROM t WHERE grade = 1",
    "SELECT name, grade FROM t WHERE grade IS NOT NULL AND name IS NOT NULL",
    "SELECT name, 1 AS grade FROM t",
];

/// Walks each SELECT over each set of rows, by four sorts. Each walk must end in a refusal.
macro_rules! assert_refused {
    ($db:ident: $connection:ty) => {
        for rows in TIES {
            let fill = format!("DELETE FROM t; INSERT INTO t VALUES {rows}");
            sqlx::raw_sql(AssertSqlSafe(fill)).execute(&mut $db).await.unwrap();
            for select in SELECTS {
                println!("{select}, of {rows}");
                assert_refused!($db: $connection, select, String, sort(name = asc));
                assert_refused!($db: $connection, select, String, sort(name = desc));
                assert_refused!($db: $connection, select, (String, i32), sort(name = asc, grade = asc));
                assert_refused!($db: $connection, select, (i32, String), sort(grade = desc, name = asc));
            }
        }
    };
    ($db:ident: $connection:ty, $select:ident, $key:ty, $sort:meta) => {{
        #[paginated($sort)]
        async fn list(db: &mut $connection, select: &str, page: PageRequest<$key>) -> sqlx::Result<Vec<Row>> {
            page.fetch(db, |sql| _ = sql.push(select)).await
        }
        println!("{}", stringify!($sort));
        let error = failure(async |page| list(&mut $db, $select, page).await).await;
        assert!(error.contains("the sort key is not unique"), "{error}");
    }};
}

#[derive(Debug, sqlx::FromRow)]
struct Row {
    name: String,
    grade: i32,
}

/// Columns that can be NULL or not, with an index or none.
fn tables(name_type: &str) -> Vec<String> {
    let table = |null: &str, index: &str| {
        format!(
            "DROP TABLE IF EXISTS t; \
             CREATE TABLE t (id int PRIMARY KEY, grade int {null}, name {name_type} {null}); {index}"
        )
    };
    let index =
        "CREATE INDEX by_name ON t (name, grade); CREATE INDEX by_grade ON t (grade DESC, name)";
    vec![table("", ""), table("NOT NULL", ""), table("", index), table("NOT NULL", index)]
}

#[tokio::test]
async fn on_postgres() {
    for server in databases::postgres() {
        let mut db = PgConnection::connect(&server.new_database().await).await.unwrap();
        let collation = "CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)";
        sqlx::raw_sql(collation).execute(&mut db).await.unwrap();
        // No partition can hold a name before `a`, a grade other than 1, or a NULL.
        let partitioned =
            ["RANGE (name)", "LIST (grade)"].into_iter().zip(["FROM ('a') TO ('z')", "IN (1)"]);
        let partitioned = partitioned.map(|(by, values)| {
            format!(
                "DROP TABLE t; CREATE TABLE t (id int, grade int, name text COLLATE nocase) PARTITION BY {by}; \
                 CREATE TABLE only_part PARTITION OF t FOR VALUES {values}"
            )
        });
        for table in tables("text COLLATE nocase").into_iter().chain(partitioned) {
            println!("{table}");
            sqlx::raw_sql(AssertSqlSafe(table)).execute(&mut db).await.unwrap();
            assert_refused!(db: PgConnection);
        }
    }
}

#[tokio::test]
async fn on_mysql() {
    for server in databases::mysql() {
        let mut db = MySqlConnection::connect(&server.new_database().await).await.unwrap();
        let partitioned = "DROP TABLE t; CREATE TABLE t (id int, grade int, name varchar(9) COLLATE utf8mb4_general_ci) \
                           PARTITION BY LIST (grade) (PARTITION only_part VALUES IN (1))";
        for table in tables("varchar(9) COLLATE utf8mb4_general_ci")
            .into_iter()
            .chain([partitioned.to_owned()])
        {
            println!("{table}");
            sqlx::raw_sql(AssertSqlSafe(table)).execute(&mut db).await.unwrap();
            assert_refused!(db: MySqlConnection);
        }
    }
}

#[tokio::test]
async fn on_sqlite() {
    let mut db: SqliteConnection = databases::sqlite().next().unwrap().connect().await;
    for table in tables("text COLLATE NOCASE") {
        println!("{table}");
        sqlx::raw_sql(AssertSqlSafe(table)).execute(&mut db).await.unwrap();
        assert_refused!(db: SqliteConnection);
    }
}

#[tokio::test]
async fn mysql_is_told_not_to_page_a_temporary_table_by_text() {
    #[paginated(sort(name = asc))]
    async fn list(db: &mut MySqlConnection, page: PageRequest<String>) -> sqlx::Result<Vec<Row>> {
        page.fetch(db, |sql| _ = sql.push(SELECTS[0])).await
    }
    for server in databases::mysql() {
        let mut db: MySqlConnection = server.connect().await;
        let table = "CREATE TEMPORARY TABLE t (grade int, name varchar(9)); INSERT INTO t VALUES (1, 'a'), (1, 'b')";
        sqlx::raw_sql(table).execute(&mut db).await.unwrap();
        if server.is_mysql() {
            let error = failure(async |page| list(&mut db, page).await).await;
            assert!(error.contains("Use an ordinary table"), "{error}");
        } else {
            let first = list(&mut db, "/?limit=1".parse().unwrap()).await.unwrap();
            let next = format!("/?cursor={}", first.next_cursor().unwrap());
            assert_eq!(list(&mut db, next.parse().unwrap()).await.unwrap().items()[0].name, "b");
        }
    }
}

#[tokio::test]
async fn long_texts_that_end_a_sort_are_all_walked_or_refused() {
    #[paginated(sort(grade = asc, name = asc))]
    async fn by_name(
        db: &mut MySqlConnection,
        page: PageRequest<(i32, String)>,
    ) -> sqlx::Result<Vec<Row>> {
        page.fetch(db, |sql| _ = sql.push(SELECTS[0])).await
    }
    #[paginated(sort(name = desc, grade = asc))]
    async fn by_grade(
        db: &mut MySqlConnection,
        page: PageRequest<(String, i32)>,
    ) -> sqlx::Result<Vec<Row>> {
        page.fetch(db, |sql| _ = sql.push(SELECTS[0])).await
    }
    /// The last letters of the names, in the order of the alphabet.
    async fn walk<K>(
        limit: usize,
        mut list: impl AsyncFnMut(PageRequest<K>) -> Result<Page<Row>, PageError<sqlx::Error>>,
    ) -> Result<String, String> {
        let (mut ends, mut cursor) = (Vec::new(), Some(String::new()));
        while let Some(at) = cursor.filter(|_| ends.len() < 9) {
            let page = list(format!("/?limit={limit}&cursor={at}").parse().unwrap()).await;
            let page = page.map_err(|error| format!("{error:?}"))?;
            ends.extend(page.items().iter().filter_map(|row| row.name.chars().last()));
            cursor = page.next_cursor().map(str::to_owned);
        }
        ends.sort();
        Ok(String::from_iter(ends))
    }

    for server in databases::mysql() {
        let mut db = MySqlConnection::connect(&server.new_database().await).await.unwrap();
        // Whether MySQL sorts by all of each name, which is a repeated letter and one other.
        for (collation, start, is_whole) in [
            ("utf8mb4_general_ci", "x".repeat(1100), false),
            ("utf8mb4_bin", "x".repeat(1100), false),
            ("utf8mb4_unicode_ci", "ß".repeat(300), false),
            ("utf8mb4_general_ci", "x".repeat(200), true),
        ] {
            let table = format!(
                "DROP TABLE IF EXISTS t; CREATE TABLE t (grade int, name text COLLATE {collation})"
            );
            sqlx::raw_sql(AssertSqlSafe(table)).execute(&mut db).await.unwrap();
            for ends in ["abc", "acb", "bac", "bca", "cab", "cba"] {
                let rows: Vec<_> = ends.chars().map(|end| format!("(1, '{start}{end}')")).collect();
                let fill = format!("DELETE FROM t; INSERT INTO t VALUES {}", rows.join(", "));
                sqlx::raw_sql(AssertSqlSafe(fill)).execute(&mut db).await.unwrap();
                for limit in [1, 2] {
                    let first = walk(limit, async |page| by_name(&mut db, page).await).await;
                    for outcome in
                        [first, walk(limit, async |page| by_grade(&mut db, page).await).await]
                    {
                        let may_refuse = server.is_mysql() && !is_whole;
                        let is_right = match &outcome {
                            Ok(ends) => ends == "abc",
                            Err(error) => may_refuse && error.contains("raise `max_sort_length`"),
                        };
                        assert!(is_right, "{collation}, {ends}, limit {limit}: {outcome:?}");
                    }
                }
            }
        }
    }
}
