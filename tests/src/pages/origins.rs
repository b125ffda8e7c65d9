//! A page knows which fetched row each item came from, whatever the handler made of its rows.

use api_envelope::{Batch, Page, PageError, PageRequest, assert_walk, paginated};
use sqlx::{MySqlConnection, PgConnection, SqliteConnection};

use super::selects::failure;
use crate::support::databases::{self, Server};

#[derive(Clone, Debug, sqlx::FromRow, serde::Serialize)]
pub struct Row {
    pub id: i32,
    pub grade: i32,
    pub name: String,
}

const ROWS: &str = "INSERT INTO t VALUES (2, 9, 'b'), (4, 1, 'A'), (6, 9, 'D'), (8, 3, 'c'), (10, 3, 'f'), \
                    (12, 0, 'E'), (14, 7, 'g'), (16, 3, 'H')";
pub const IDS: [i32; 8] = [2, 4, 6, 8, 10, 12, 14, 16];

pub fn ids(rows: Vec<Row>) -> Vec<i32> {
    rows.iter().map(|row| row.id).collect()
}

pub async fn first_cursor<K, T, E: std::fmt::Debug>(
    mut list: impl AsyncFnMut(PageRequest<K>) -> Result<Page<T>, PageError<E>>,
) -> String {
    list("/?limit=1".parse().unwrap()).await.unwrap().next_cursor().unwrap().to_owned()
}

/// A handler with this attribute and key, that returns what `$change` makes of its rows. `Db` is its connection.
macro_rules! handler {
    ($db:ident, $attribute:meta, $key:ty, $select:expr, $change:expr) => {{
        #[$attribute]
        async fn list(db: &mut Db, page: PageRequest<$key>) -> sqlx::Result<Vec<Row>> {
            let change: fn(Vec<Row>, &PageRequest<$key>) -> Vec<Row> = $change;
            Ok(change(page.fetch(db, |sql| _ = sql.push($select)).await?, &page))
        }
        async |page| list(&mut $db, page).await
    }};
    ($db:ident, $attribute:meta, $key:ty) => {
        handler!($db, $attribute, $key, "SELECT * FROM t", |rows, _| rows)
    };
}
pub(super) use handler;

macro_rules! on_database {
    ($module:ident, $connection:ty, $servers:expr, $schema:literal) => {
        pub mod $module {
            use super::*;

            pub type Db = $connection;

            pub async fn connect(server: &Server) -> $connection {
                let mut db: $connection = server.connect().await;
                let schema = server.private_tables(concat!($schema, ")"));
                sqlx::raw_sql(sqlx::AssertSqlSafe(schema)).execute(&mut db).await.unwrap();
                sqlx::raw_sql(ROWS).execute(&mut db).await.unwrap();
                db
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
            async fn a_key_that_has_other_rows_sort_values_is_not_taken_for_them() {
                fn grade(row: &Row) -> i32 {
                    row.grade
                }
                fn next_id(row: &Row) -> i32 {
                    row.id + 2
                }
                macro_rules! mapped {
                    ($db:ident, $key:ident, $select:expr) => {{
                        #[paginated(sort(id = asc), key = $key, backward)]
                        async fn list(
                            db: &mut $connection,
                            select: &str,
                            page: PageRequest<i32>,
                        ) -> sqlx::Result<Batch<Row, i32>> {
                            Ok(Batch::new(page.fetch(db, |sql| _ = sql.push(select)).await?)
                                .map(|row: &Row| row.id))
                        }
                        assert_walk("/", async |page| list(&mut $db, $select, page).await).await
                    }};
                }
                const SHIFTED: &str = "SELECT id, name, id + 2 AS grade FROM t";
                const MIRRORED: &str = "SELECT id, name, 18 - id AS grade FROM t";
                for server in $servers {
                    let mut db = connect(&server).await;
                    // The row shows that the key is another of its columns.
                    let list = handler!(
                        db,
                        paginated(sort(id = asc), key = grade, backward),
                        i32,
                        SHIFTED,
                        |rows, _| rows
                    );
                    assert_eq!(ids(assert_walk("/", list).await), IDS);
                    // These look just as rows do that the handler has reversed, or has replaced.
                    let list = handler!(
                        db,
                        paginated(sort(id = asc), key = grade),
                        i32,
                        MIRRORED,
                        |rows, _| rows
                    );
                    assert!(failure(list).await.contains("`Batch::map`"));
                    let list = handler!(db, paginated(sort(id = asc), key = next_id), i32);
                    assert!(failure(list).await.contains("`Batch::map`"));
                    assert_eq!(mapped!(db, grade, MIRRORED), IDS);
                    assert_eq!(mapped!(db, next_id, SHIFTED), IDS);
                }
            }

            #[tokio::test]
            async fn rounded_rows_walk_unless_they_are_reordered_or_cut() {
                const SELECT: &str = "SELECT id, name, id * 7 + 1 AS grade FROM t";
                fn rounded(mut rows: Vec<Row>) -> Vec<Row> {
                    rows.iter_mut().for_each(|row| row.grade -= row.grade % 10);
                    rows
                }
                fn reversed(rows: Vec<Row>) -> Vec<Row> {
                    rounded(rows).into_iter().rev().collect()
                }
                for server in $servers {
                    let mut db = connect(&server).await;
                    let list = handler!(
                        db,
                        paginated(sort(grade = asc), backward),
                        i32,
                        SELECT,
                        |rows, _| rounded(rows)
                    );
                    assert_eq!(ids(assert_walk("/", list).await), IDS);
                    let list = handler!(
                        db,
                        paginated(sort(grade = asc), backward),
                        i32,
                        SELECT,
                        |rows, _| {
                            rounded(rows)
                                .into_iter()
                                .filter(|row| row.grade != 20 && row.id != 12)
                                .collect()
                        }
                    );
                    assert_eq!(ids(assert_walk("/", list).await), [2, 6, 8, 10, 14, 16]);

                    let alone = failure(handler!(
                        db,
                        paginated(sort(grade = asc)),
                        i32,
                        SELECT,
                        |rows, _| reversed(rows)
                    ))
                    .await;
                    let beside = failure(handler!(
                        db,
                        paginated(sort(grade = asc, id = asc)),
                        (i32, i32),
                        SELECT,
                        |rows, _| reversed(rows)
                    ))
                    .await;
                    let cut = failure(handler!(
                        db,
                        paginated(sort(grade = asc)),
                        i32,
                        SELECT,
                        |rows, page| {
                            rounded(rows).into_iter().take(page.fetch_limit() - 1).collect()
                        }
                    ))
                    .await;
                    assert!(
                        [alone, beside, cut].iter().all(|error| error.contains("`Batch::map`"))
                    );
                }
            }

            #[tokio::test]
            async fn reversed_texts_are_not_taken_for_texts_that_were_cut_and_added_to() {
                const SELECT: &str = "SELECT id, grade, '' AS name FROM t WHERE id = 2 \
                                      UNION ALL SELECT id, grade, name FROM t WHERE id = 4";
                for server in $servers {
                    let mut db = connect(&server).await;
                    let list =
                        handler!(db, paginated(sort(name = asc)), String, SELECT, |rows, _| {
                            rows.into_iter().rev().collect()
                        });
                    assert!(failure(list).await.contains("in another order than `page.fetch`"));
                }
            }

            #[tokio::test]
            async fn a_body_that_reads_its_position_may_still_change_its_keys() {
                fn scrambled(row: &Row) -> i32 {
                    row.id * 7919 % 1000 + 100
                }
                fn prefixed(row: &Row) -> String {
                    format!("0_{}", row.name)
                }
                fn first_page_only<K>(rows: Vec<Row>, page: &PageRequest<K>) -> Vec<Row> {
                    std::hint::black_box(page.after().is_none());
                    rows
                }
                for server in $servers {
                    let mut db = connect(&server).await;
                    let list = handler!(
                        db,
                        paginated(sort(id = asc), key = scrambled),
                        i32,
                        "SELECT * FROM t",
                        first_page_only
                    );
                    assert_eq!(ids(assert_walk("/", list).await), IDS);
                    let list = handler!(
                        db,
                        paginated(sort(name = asc), key = prefixed),
                        String,
                        "SELECT * FROM t",
                        first_page_only
                    );
                    assert_eq!(ids(assert_walk("/", list).await), [4, 2, 8, 6, 12, 10, 14, 16]);
                }
            }

            #[tokio::test]
            async fn a_list_is_the_same_in_any_vec() {
                fn thousands(row: &Row) -> i32 {
                    row.id * 1000
                }
                for server in $servers {
                    let mut db = connect(&server).await;
                    let list = handler!(
                        db,
                        paginated(sort(id = asc), key = thousands, backward),
                        i32,
                        "SELECT * FROM t",
                        |rows, _| {
                            let mut copy = Vec::with_capacity(100);
                            copy.extend_from_slice(&rows);
                            copy
                        }
                    );
                    assert_eq!(ids(assert_walk("/", list).await), IDS);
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

#[tokio::test]
async fn an_integer_and_a_real_that_are_equal_in_sqlite_are_no_unique_key() {
    use diesel::{connection::SimpleConnection, prelude::*};

    const TABLE: &str = "CREATE TABLE t (id); INSERT INTO t VALUES (30), (30.0), (31)";
    diesel::table! { t { id -> BigInt } }

    #[paginated(sort(0 = asc), columns(0 = "id"))]
    async fn by_sqlx(
        db: &mut sqlx::SqliteConnection,
        page: PageRequest<i64>,
    ) -> sqlx::Result<Vec<(i64,)>> {
        page.fetch(db, |sql| _ = sql.push("SELECT CAST(id AS integer) AS shown, id FROM t")).await
    }
    #[paginated(sort(0 = asc), columns(0 = "id"))]
    fn by_diesel(
        db: &mut diesel::SqliteConnection,
        page: PageRequest<i64>,
    ) -> QueryResult<Vec<(i64,)>> {
        page.load(db, t::table)
    }
    let mut db =
        <sqlx::SqliteConnection as sqlx::Connection>::connect("sqlite::memory:").await.unwrap();
    sqlx::raw_sql(TABLE).execute(&mut db).await.unwrap();
    assert!(failure(async |page| by_sqlx(&mut db, page).await).await.contains("not unique"));
    let mut db = diesel::SqliteConnection::establish(":memory:").unwrap();
    db.batch_execute(TABLE).unwrap();
    assert!(failure(async |page| by_diesel(&mut db, page)).await.contains("not unique"));
}
