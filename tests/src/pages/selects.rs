//! What handlers do around `page.fetch`: their keys, their SELECTs, and what they make of the rows.

use api_envelope::{Page, PageError, PageRequest, assert_walk, paginated};
use sqlx::{Connection, MySqlConnection, PgConnection, SqliteConnection};

use crate::support::{
    databases::{self, Server},
    fixture,
};

#[derive(Clone, Debug, sqlx::FromRow, serde::Serialize)]
struct Row {
    id: i32,
    grade: i32,
    name: String,
}

const ROWS: &str = "INSERT INTO t VALUES (2, 9, 'b'), (4, 1, 'A'), (6, 9, 'D'), (8, 3, 'c'), (10, 3, 'f'), \
                    (12, 0, 'E'), (14, 7, 'g'), (16, 3, 'H')";
const IDS: [i32; 8] = [2, 4, 6, 8, 10, 12, 14, 16];

fn ids(rows: Vec<Row>) -> Vec<i32> {
    rows.iter().map(|row| row.id).collect()
}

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

async fn first_cursor<K, T, E: std::fmt::Debug>(
    mut list: impl AsyncFnMut(PageRequest<K>) -> Result<Page<T>, PageError<E>>,
) -> String {
    list("/?limit=1".parse().unwrap()).await.unwrap().next_cursor().unwrap().to_owned()
}

macro_rules! on_database {
    ($module:ident, $connection:ty, $servers:expr, $schema:literal) => {
        mod $module {
            use super::*;

            pub async fn connect(server: &Server) -> $connection {
                let mut db: $connection = server.connect().await;
                let schema = server.private_tables(concat!($schema, ")"));
                sqlx::raw_sql(sqlx::AssertSqlSafe(schema)).execute(&mut db).await.unwrap();
                sqlx::raw_sql(ROWS).execute(&mut db).await.unwrap();
                db
            }

            /// A handler with this attribute and key, that returns what `$change` makes of its rows.
            macro_rules! handler {
                ($db:ident, $attribute:meta, $key:ty, $select:expr, $change:expr) => {{
                    #[$attribute]
                    async fn list(
                        db: &mut $connection,
                        page: PageRequest<$key>,
                    ) -> sqlx::Result<Vec<Row>> {
                        let change: fn(Vec<Row>, &PageRequest<$key>) -> Vec<Row> = $change;
                        Ok(change(page.fetch(db, |sql| _ = sql.push($select)).await?, &page))
                    }
                    async |page| list(&mut $db, page).await
                }};
                ($db:ident, $attribute:meta, $key:ty) => {
                    handler!($db, $attribute, $key, "SELECT * FROM t", |rows, _| rows)
                };
            }

            #[tokio::test]
            async fn a_key_that_is_not_the_column_loses_no_row() {
                fn other_field(row: &Row) -> i32 {
                    row.grade
                }
                fn changed(row: &Row) -> (i32, i32) {
                    (row.grade + 1, row.id)
                }
                fn lower(row: &Row) -> String {
                    row.name.to_lowercase()
                }
                for server in $servers {
                    let mut db = connect(&server).await;
                    let list =
                        handler!(db, paginated(sort(id = asc), key = other_field, backward), i32);
                    assert_eq!(ids(assert_walk("/", list).await), IDS);
                    let list = handler!(
                        db,
                        paginated(sort(grade = asc, id = asc), key = changed, backward),
                        (i32, i32)
                    );
                    assert_eq!(ids(assert_walk("/", list).await), [12, 4, 8, 10, 16, 14, 2, 6]);
                    let list =
                        handler!(db, paginated(sort(name = asc), key = lower, backward), String);
                    assert_eq!(ids(assert_walk("/", list).await), [4, 2, 8, 6, 12, 10, 14, 16]);
                }
            }

            #[tokio::test]
            async fn a_key_that_is_its_column_is_all_that_a_cursor_holds() {
                for server in $servers {
                    let mut db = connect(&server).await;
                    sqlx::raw_sql("INSERT INTO t VALUES (-300, 200, '0')")
                        .execute(&mut db)
                        .await
                        .unwrap();
                    let by_id = first_cursor(handler!(db, paginated(sort(id = asc)), i32)).await;
                    let by_all = first_cursor(handler!(
                        db,
                        paginated(sort(grade = desc, name = asc, id = asc)),
                        (i32, String, i32)
                    ))
                    .await;
                    assert_eq!([&by_id[..2], &by_all[..2]], ["1u"; 2]);
                }
            }

            #[tokio::test]
            async fn a_field_that_is_read_from_another_column_loses_no_row() {
                #[derive(sqlx::FromRow, serde::Serialize)]
                struct Renamed {
                    #[sqlx(rename = "id")]
                    grade: i32,
                    id: i32,
                }
                #[paginated(sort(grade = asc, id = asc))]
                async fn list(
                    db: &mut $connection,
                    page: PageRequest<(i32, i32)>,
                ) -> sqlx::Result<Vec<Renamed>> {
                    page.fetch(db, |sql| _ = sql.push("SELECT * FROM t")).await
                }
                for server in $servers {
                    let mut db = connect(&server).await;
                    assert_eq!(
                        assert_walk("/", async |page| list(&mut db, page).await).await.len(),
                        8
                    );
                }
            }

            #[tokio::test]
            async fn a_handler_may_drop_cut_or_merge_rows() {
                for server in $servers {
                    let mut db = connect(&server).await;
                    let list = handler!(
                        db,
                        paginated(sort(id = asc), backward),
                        i32,
                        "SELECT * FROM t",
                        |mut rows, _| {
                            rows.retain(|row| row.grade == 3 || row.id == 2);
                            rows
                        }
                    );
                    assert_eq!(ids(assert_walk("/", list).await), [2, 8, 10, 16]);
                    let list = handler!(
                        db,
                        paginated(sort(id = asc)),
                        i32,
                        "SELECT * FROM t",
                        |mut rows, page| {
                            rows.truncate(page.fetch_limit() - 1);
                            rows
                        }
                    );
                    assert_eq!(ids(assert_walk("/", list).await), IDS);
                    let list = handler!(
                        db,
                        paginated(sort(id = asc)),
                        i32,
                        "SELECT * FROM t",
                        |mut rows, page| {
                            let built_in = [-1, 0, 1, 5, 7, 17]
                                .into_iter()
                                .filter(|id| page.after().is_none_or(|key| id > key));
                            rows.extend(built_in.map(|id| Row {
                                id,
                                grade: 0,
                                name: String::new(),
                            }));
                            rows.sort_by_key(|row| row.id);
                            rows.truncate(page.fetch_limit());
                            rows
                        }
                    );
                    assert_eq!(
                        ids(assert_walk("/", list).await),
                        [-1, 0, 1, 2, 4, 5, 6, 7, 8, 10, 12, 14, 16, 17]
                    );
                    let list = handler!(
                        db,
                        paginated(sort(id = asc)),
                        i32,
                        "SELECT * FROM t",
                        |mut rows, _| {
                            rows.reverse();
                            rows
                        }
                    );
                    assert!(failure(list).await.contains("in another order than `page.fetch`"));
                }
            }

            #[tokio::test]
            async fn a_page_whose_rows_are_all_dropped_leads_on_and_back() {
                for server in $servers {
                    let mut db = connect(&server).await;
                    let mut list = handler!(
                        db,
                        paginated(sort(id = asc), backward),
                        i32,
                        "SELECT * FROM t",
                        |mut rows, _| {
                            rows.retain(|row| !(6..=10).contains(&row.id));
                            rows
                        }
                    );
                    let mut at = async |cursor: Option<&str>| {
                        let target = format!("/?limit=2&cursor={}", cursor.unwrap());
                        list(target.parse().unwrap()).await.unwrap()
                    };
                    let first = at(Some("")).await;
                    let empty = at(first.next_cursor()).await;
                    assert!(empty.items().is_empty());
                    assert_eq!(ids(at(empty.prev_cursor()).await.items().to_vec()), [2, 4]);
                    assert_eq!(ids(at(empty.next_cursor()).await.items().to_vec())[0], 12);
                }
            }

            #[tokio::test]
            async fn two_fetches_may_be_merged_but_not_thinned() {
                #[paginated(sort(id = asc))]
                async fn list(
                    db: &mut $connection,
                    least: i32,
                    page: PageRequest<i32>,
                ) -> sqlx::Result<Vec<Row>> {
                    let mut rows: Vec<Row> = page
                        .fetch(&mut *db, |sql| _ = sql.push("SELECT * FROM t WHERE grade > 3"))
                        .await?;
                    rows.extend(
                        page.fetch(db, |sql| _ = sql.push("SELECT * FROM t WHERE grade <= 3"))
                            .await?,
                    );
                    rows.sort_by_key(|row| row.id);
                    rows.retain(|row| row.id >= least);
                    Ok(rows)
                }
                for server in $servers {
                    let mut db = connect(&server).await;
                    assert_eq!(
                        ids(assert_walk("/", async |page| list(&mut db, 0, page).await).await),
                        IDS
                    );
                    assert!(
                        failure(async |page| list(&mut db, 9, page).await)
                            .await
                            .contains("more than once and drops rows")
                    );
                }
            }

            #[tokio::test]
            async fn values_that_differ_but_are_equal_are_no_unique_key() {
                for server in $servers {
                    let mut db = connect(&server).await;
                    sqlx::raw_sql("INSERT INTO t VALUES (5, 1, 'a')")
                        .execute(&mut db)
                        .await
                        .unwrap();
                    let alone = failure(handler!(db, paginated(sort(name = asc)), String)).await;
                    let beside = failure(handler!(
                        db,
                        paginated(sort(name = asc, grade = asc)),
                        (String, i32)
                    ))
                    .await;
                    assert!(
                        [alone, beside]
                            .iter()
                            .all(|error| error.contains("the sort key is not unique"))
                    );
                }
            }
        }
    };
}

on_database!(
    postgres,
    PgConnection,
    databases::postgres(),
    "CREATE COLLATION pg_temp.nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
     CREATE TEMPORARY TABLE t (id int PRIMARY KEY, grade int NOT NULL, name text COLLATE pg_temp.nocase"
);
on_database!(
    mysql,
    MySqlConnection,
    databases::mysql(),
    "CREATE TEMPORARY TABLE t (id int PRIMARY KEY, grade int NOT NULL, name varchar(9) COLLATE utf8mb4_general_ci"
);
on_database!(
    sqlite,
    SqliteConnection,
    databases::sqlite(),
    "CREATE TABLE t (id INTEGER PRIMARY KEY, grade INTEGER NOT NULL, name TEXT COLLATE NOCASE"
);

/// A handler whose SELECT is `before`, a bound 3, and `after`.
macro_rules! around_a_bind {
    ($name:ident: $connection:ty) => {
        #[paginated(sort(grade = desc, id = asc))]
        async fn $name(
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

async fn in_sqlite() -> SqliteConnection {
    sqlite::connect(&databases::sqlite().next().unwrap()).await
}

const FROM_THREE: &str = "SELECT * FROM t WHERE grade >= ";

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
async fn a_column_named_like_a_lock_is_none() {
    let mut db = in_sqlite().await;
    let select = ["SELECT *, 1 AS share FROM t WHERE grade >= ", ""];
    assert_eq!(
        assert_walk("/", async |page| on_sqlite(&mut db, select, page).await).await.len(),
        6
    );
}

#[tokio::test]
async fn for_update_locks_the_page_or_is_refused() {
    for server in databases::postgres() {
        let (mut db, mut other): (PgConnection, PgConnection) =
            (server.connect().await, server.connect().await);
        let table = "DROP TABLE IF EXISTS locked; CREATE TABLE locked AS SELECT id, id / 2 AS grade, '' AS name \
                     FROM generate_series(1, 500) AS id";
        sqlx::raw_sql(table).execute(&mut db).await.unwrap();
        let mut cursor = String::new();
        for _ in 0..2 {
            let mut transaction = db.begin().await.unwrap();
            let select = ["SELECT * FROM locked WHERE grade >= ", " for update skip locked -- why"];
            let page = on_postgres(
                &mut transaction,
                select,
                format!("/?limit=4&cursor={cursor}").parse().unwrap(),
            )
            .await;
            cursor = page.unwrap().next_cursor().unwrap().to_owned();
            let free = sqlx::query("SELECT id FROM locked FOR UPDATE SKIP LOCKED")
                .fetch_all(&mut other)
                .await
                .unwrap();
            assert!((494..=495).contains(&free.len()), "{}", free.len());
            transaction.rollback().await.unwrap();
        }
        let named = failure(async |page| {
            on_postgres(
                &mut db,
                ["SELECT * FROM locked WHERE grade >= ", " FOR SHARE OF locked"],
                page,
            )
            .await
        });
        assert!(named.await.contains("`FOR SHARE OF locked` would lock the rest of the list"));
    }
    for server in databases::mysql() {
        let mut db = mysql::connect(&server).await;
        for lock in
            [" FOR UPDATE", " LOCK IN SHARE MODE", " AND EXISTS (SELECT 1 LIMIT 1) FOR UPDATE"]
        {
            let error =
                failure(async |page| on_mysql(&mut db, [FROM_THREE, lock], page).await).await;
            assert!(error.contains("would lock the rest of the list"), "{error}");
        }
        let quoted = [FROM_THREE, " AND name <> 'it\\'s FOR UPDATE' # for update"];
        assert_eq!(
            assert_walk("/", async |page| on_mysql(&mut db, quoted, page).await).await.len(),
            6
        );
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
