//! The SELECTs that `page.fetch` takes: their binds, their comments and their columns.

use api_envelope::{Page, PageError, PageRequest, assert_walk, paginated};
use sqlx::{MySqlConnection, PgConnection, SqliteConnection};

use super::origins::{Row, first_cursor, ids, mysql, postgres, sqlite};
use crate::support::{databases, fixture};

/// The error of the first page that fails, one row a page.
pub async fn failure<K, T, E: std::fmt::Debug>(
    mut list: impl AsyncFnMut(PageRequest<K>) -> Result<Page<T>, PageError<E>>,
) -> String {
    let mut cursor = String::new();
    loop {
        match list(format!("/?limit=1&cursor={cursor}").parse().unwrap()).await {
            Ok(page) => cursor = page.next_cursor().expect("the walk has ended").to_owned(),
            Err(error) => return format!("{error:?}"),
        }
    }
}

/// A handler whose SELECT is `before`, a bound 3, and `after`.
macro_rules! around_a_bind {
    ($name:ident: $connection:ty) => {
        #[paginated(sort(grade = desc, id = asc))]
        pub async fn $name(
            db: &mut $connection,
            [before, after]: [&str; 2],
            page: PageRequest<(i32, i32)>,
        ) -> sqlx::Result<Vec<Row>> {
            page.fetch(db, |sql| _ = sql.push(before).push_bind(3).push(after)).await
        }
    };
}
around_a_bind!(on_postgres: PgConnection);
around_a_bind!(on_sqlite: SqliteConnection);
around_a_bind!(on_mysql: MySqlConnection);

pub async fn in_sqlite() -> SqliteConnection {
    sqlite::connect(&databases::sqlite().next().unwrap()).await
}

pub const FROM_THREE: &str = "SELECT * FROM t WHERE grade >= ";

#[tokio::test]
async fn a_select_can_reuse_its_own_values_and_none_of_the_pages() {
    for server in databases::postgres() {
        let mut pg = postgres::connect(&server).await;
        for after in [
            " AND id <> $1 + 5",
            " AND id <> 8 AND '$2' <> $q$ $3 ' $q$ AND E'\\'$4' <> '' /* /* $5 */ $6 */ AND (SELECT 1 AS a$7) = 1 -- $8",
        ] {
            let rows = assert_walk("/", async |page| {
                on_postgres(&mut pg, [FROM_THREE, after], page).await
            })
            .await;
            assert_eq!(ids(rows), [2, 6, 14, 10, 16]);
        }
        let error =
            failure(async |page| on_postgres(&mut pg, [FROM_THREE, " AND id > $2"], page).await)
                .await;
        assert!(error.contains("has no value for its `$2`"), "{error}");
    }
    let mut lite = in_sqlite().await;
    for after in [
        " AND id <> ?1 + 5",
        " AND id <> $1 + 5",
        " AND id <> 8 AND '?' <> (SELECT 1 AS [?2]) /* ? */ -- ?3",
    ] {
        let rows =
            assert_walk("/", async |page| on_sqlite(&mut lite, [FROM_THREE, after], page).await)
                .await;
        assert_eq!(ids(rows), [2, 6, 14, 10, 16]);
    }
    for (select, cause) in [
        ([FROM_THREE, " AND id > ?"], "has no value for its `?`"),
        ([FROM_THREE, " AND id > ?2"], "has no value for its `?2`"),
        (["SELECT * FROM t WHERE name LIKE '%", "%'"], "has a value with no placeholder"),
    ] {
        let error = failure(async |page| on_sqlite(&mut lite, select, page).await).await;
        assert!(error.contains(cause), "{error}");
    }
}

#[tokio::test]
async fn a_placeholder_is_found_after_each_comment_and_quote_of_a_dialect() {
    for server in databases::postgres() {
        let mut db = postgres::connect(&server).await;
        for text in [
            "--$3\n",
            "# 1",
            "/**/",
            "/* /* $3 */ $3 */",
            "/*/* $3 */*/",
            "/* /* /* $3 */ $3 */ $3 */",
            "AND name <> ''",
            "AND name <> E''",
            r"AND name <> E'a''\'$3'",
            r"AND name <> '\'",
            "AND name <> $$ $3 $$",
            "AND a_$3 = é$3",
        ] {
            let after = format!(" {text} AND id = ANY(ARRAY[$2])");
            let error =
                failure(async |page| on_postgres(&mut db, [FROM_THREE, &after], page).await).await;
            assert!(error.contains("has no value for its `$2`"), "{text}: {error}");
        }
    }
    let mut db = in_sqlite().await;
    for text in ["--?3\n", "/* /* ?3 */", "/*/ ?3 */", "/* a comment of some length */", "AND `?3`"]
    {
        let after = format!(" {text} AND id > ?2");
        let error =
            failure(async |page| on_sqlite(&mut db, [FROM_THREE, &after], page).await).await;
        assert!(error.contains("has no value for its `?2`"), "{text}: {error}");
    }
    for server in databases::mysql() {
        let mut db = mysql::connect(&server).await;
        let error =
            failure(async |page| on_mysql(&mut db, [FROM_THREE, "--1 AND id > ?"], page).await)
                .await;
        assert!(error.contains("has no value for its `?`"), "{error}");
    }
}

#[tokio::test]
async fn mysql_may_be_set_to_take_a_backslash_as_it_is() {
    for server in databases::mysql() {
        let mut db = mysql::connect(&server).await;
        sqlx::raw_sql("SET sql_mode = 'NO_BACKSLASH_ESCAPES'").execute(&mut db).await.unwrap();
        let select = [r"SELECT * FROM t WHERE name <> '\' AND grade >= ", ""];
        let rows = assert_walk("/", async |page| on_mysql(&mut db, select, page).await).await;
        assert_eq!(ids(rows), [2, 6, 14, 8, 10, 16]);
    }
}

#[tokio::test]
async fn a_wider_integer_is_as_good_a_key_as_the_columns_own() {
    fn wide(row: &Row) -> i64 {
        row.id.into()
    }
    #[paginated(sort(id = asc), key = wide)]
    async fn list(db: &mut PgConnection, page: PageRequest<i64>) -> sqlx::Result<Vec<Row>> {
        page.fetch(db, |sql| _ = sql.push("SELECT id - 300 AS id, grade, name FROM t")).await
    }
    for server in databases::postgres() {
        let mut db = postgres::connect(&server).await;
        assert!(first_cursor(async |page| list(&mut db, page).await).await.starts_with("1u"));
    }
}

#[tokio::test]
async fn a_deep_page_of_padded_ids_is_an_index_seek() {
    #[paginated(sort(0 = asc), columns(0 = "id"), max_limit = 20000)]
    async fn list(
        db: &mut PgConnection,
        page: PageRequest<String>,
    ) -> sqlx::Result<Vec<(String,)>> {
        page.fetch(db, |sql| _ = sql.push("SELECT id FROM padded")).await
    }
    for server in databases::postgres() {
        let mut db: PgConnection = server.connect().await;
        let table = "CREATE TEMPORARY TABLE padded (id char(26) PRIMARY KEY);
                     INSERT INTO padded SELECT lpad(n::text, 26, '0') FROM generate_series(1, 20000) AS n; ANALYZE padded; BEGIN";
        sqlx::raw_sql(table).execute(&mut db).await.unwrap();
        let read = async |db: &mut PgConnection| -> i64 {
            let sql = "SELECT pg_stat_get_xact_tuples_returned('padded'::regclass) + pg_stat_get_xact_tuples_returned('padded_pkey'::regclass)";
            sqlx::query_scalar(sql).fetch_one(db).await.unwrap()
        };
        let first = list(&mut db, "/?limit=18000".parse().unwrap()).await.unwrap();
        let before = read(&mut db).await;
        let deep =
            list(&mut db, format!("/?cursor={}", first.next_cursor().unwrap()).parse().unwrap())
                .await
                .unwrap();
        assert!(
            deep.items()[0].0.ends_with("018001")
                && (51..60).contains(&(read(&mut db).await - before))
        );
    }
}

#[tokio::test]
async fn a_cursor_of_format_2_opens_and_is_issued_only_where_a_key_will_not_do() {
    #[paginated(sort(0 = asc, 1 = asc), columns(0 = "value", 1 = "id"), max_limit = 1)]
    async fn list(
        db: &mut SqliteConnection,
        value: f64,
        page: PageRequest<(f32, i32)>,
    ) -> sqlx::Result<Vec<(f32, i32)>> {
        page.fetch(db, |sql| _ = sql.push("SELECT ").push_bind(value).push(" AS value, id FROM t"))
            .await
    }
    let mut db = in_sqlite().await;
    let mut page = async |value: f64, cursor: &str| {
        list(&mut db, value, format!("/?cursor={cursor}").parse().unwrap()).await
    };
    assert!(page(0.5, "").await.unwrap().next_cursor().unwrap().starts_with("1u"));
    let stored = std::fs::read_to_string(fixture("format-2.cursor")).unwrap();
    assert_eq!(page(0.1, "").await.unwrap().next_cursor(), Some(stored.trim()));
    assert_eq!(page(0.1, stored.trim()).await.unwrap().items(), [(0.1, 4)]);
    assert!(matches!(
        page(0.1, &stored.trim().replacen('2', "1", 1)).await,
        Err(PageError::Builtin(_))
    ));
}
