//! `page.fetch` on PostgreSQL, MySQL, MariaDB and SQLite.

use api_envelope::{ApiError, Contract, Dialect, Page, PageRequest, paginated};
use axum::{Router, extract::State, routing};
use chrono::{DateTime, Utc};
use sqlx::AssertSqlSafe;

use crate::support::{
    databases::{self, Server},
    get, serve,
};

#[derive(Debug, thiserror::Error, ApiError)]
#[error("database")]
#[api_error(internal)]
struct Failed(#[from] sqlx::Error);

#[derive(Clone, Debug, sqlx::FromRow, serde::Serialize)]
struct Row {
    id: i64,
    a: Option<i64>,
    b: i64,
    name: Option<String>,
    at: DateTime<Utc>,
}

/// Near 2^53, where a float would merge neighbours.
const FIRST_ID: i64 = 9_007_199_254_740_993;
const NAMES: [&str; 7] = ["NULL", "'a'", "'A'", "'b'", "'B'", "''", "'it''s'"];

fn ids(page: &Page<Row>) -> Vec<i64> {
    page.items().iter().map(|row| row.id).collect()
}

/// The rows with `b` up to 2, through an `OR`, binds and a trailing comment.
macro_rules! fetch_rows {
    ($page:expr, $executor:expr) => {
        $page.fetch($executor, |sql| {
            sql.push("SELECT * FROM t WHERE b < ").push_bind(2_i64);
            sql.push(" OR b = ").push_bind(2_i64).push(" -- a comment");
        })
    };
}

/// One handler for each sort, and a function that calls the nth. `SORTS` has their `ORDER BY`.
macro_rules! sorts {
    ($connection:ty; $($key:ty: $($field:ident $direction:ident),*;)*) => {
        const SORTS: &[&str] = &[$(stringify!($($field $direction),*)),*];

        async fn list(sort: &str, db: &mut $connection, target: &str) -> Page<Row> {
            $(if sort == stringify!($($field $direction),*) {
                #[paginated(sort($($field = $direction),*), backward)]
                async fn list(db: &mut $connection, page: PageRequest<$key>) -> sqlx::Result<Vec<Row>> {
                    fetch_rows!(page, db).await
                }
                return Box::pin(list(db, target.parse().unwrap())).await.unwrap();
            })*
            unreachable!()
        }
    };
}

macro_rules! on_database {
    ($module:ident, $db:ty, $servers:expr, $schema:literal, $odd_name:literal) => {
        mod $module {
            use sqlx::Connection as _;

            use super::*;

            type Connection = <$db as sqlx::Database>::Connection;
            type Int = Option<i64>;
            type Text = Option<String>;

            sorts! { Connection;
                i64: id desc;
                (Int, i64): a asc, id asc;
                (Int, i64): a asc, id desc;
                (Int, i64): a desc, id asc;
                (Int, i64): a desc, id desc;
                (Text, i64): name asc, id desc;
                (Text, i64): name desc, id desc;
                (DateTime<Utc>, i64): at desc, id desc;
                (DateTime<Utc>, i64): at asc, id desc;
                (i64, Int, Text, i64): b asc, a asc, name desc, id asc;
                (i64, Int, Text, i64): b desc, a desc, name asc, id asc;
                (Text, i64, DateTime<Utc>, i64): name asc, b desc, at desc, id asc;
                (Text, i64, DateTime<Utc>, i64): name desc, b asc, at desc, id desc;
            }

            async fn create(server: &Server, db: &mut Connection) {
                sqlx::raw_sql(AssertSqlSafe(server.private_tables($schema))).execute(db).await.unwrap();
            }

            async fn connect(server: &Server) -> Connection {
                let mut db = server.connect().await;
                create(server, &mut db).await;
                db
            }

            async fn insert(db: &mut Connection, id: i64, a: Int, b: i64, name: &str, micros: i64) {
                let mut sql = sqlx::QueryBuilder::<$db>::new("INSERT INTO t (id, a, b, name, at) VALUES (");
                let at = DateTime::from_timestamp_micros(1_800_000_000_000_001 + micros).unwrap();
                sql.separated(", ").push_bind(id).push_bind(a).push_bind(b).push(name).push_bind(at);
                sql.push(")").build().execute(db).await.unwrap();
            }

            async fn insert_random(db: &mut Connection, id: i64, rng: &mut fastrand::Rng) {
                let a = Some(rng.i64(-1..3)).filter(|a| *a != 2);
                insert(db, id, a, rng.i64(0..4), rng.choice(NAMES).unwrap(), rng.i64(0..3)).await;
            }

            async fn run(db: &mut Connection, sql: String) -> Vec<i64> {
                sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(db).await.unwrap()
            }

            #[tokio::test]
            async fn a_walk_agrees_with_order_by_under_inserts_and_deletes() {
                for server in $servers {
                    let (mut db, mut rng) = (connect(&server).await, fastrand::Rng::with_seed(4));
                    for round in 0..SORTS.len() * 6 {
                        let sort = SORTS[round % SORTS.len()];
                        let plain = format!("SELECT id FROM t WHERE b <= 2 ORDER BY {sort}");
                        let mut unused: Vec<i64> = (FIRST_ID..FIRST_ID + 200).collect();
                        rng.shuffle(&mut unused);
                        run(&mut db, "DELETE FROM t".into()).await;
                        for _ in 0..rng.usize(..40) {
                            insert_random(&mut db, unused.pop().unwrap(), &mut rng).await;
                        }
                        let mut lasting = run(&mut db, plain.clone()).await;
                        let (mut seen, mut cursor) = (Vec::new(), String::new());
                        loop {
                            let page = list(sort, &mut db, &format!("/?limit={}&cursor={cursor}", rng.usize(1..6))).await;
                            // The page is a slice of the plain order, and has a next one if that goes on.
                            let now = run(&mut db, plain.clone()).await;
                            let start = now.iter().position(|id| Some(id) == ids(&page).first()).unwrap_or(now.len());
                            assert!(now[start..].starts_with(&ids(&page)), "{sort}");
                            assert_eq!(page.next_cursor().is_some(), start + page.items().len() < now.len(), "{sort}");
                            if let Some(prev) = page.prev_cursor() {
                                let back = list(sort, &mut db, &format!("/?limit=3&cursor={prev}")).await;
                                assert_eq!(ids(&back), now[start.saturating_sub(3)..start], "{sort}");
                            }
                            seen.extend(ids(&page));
                            let Some(next) = page.next_cursor() else { break };
                            cursor = next.to_owned();

                            let doomed = if rng.bool() { seen[seen.len() - 1] } else { *rng.choice(&now).unwrap() };
                            run(&mut db, format!("DELETE FROM t WHERE id = {doomed}")).await;
                            lasting.retain(|id| *id != doomed);
                            insert_random(&mut db, unused.pop().unwrap(), &mut rng).await;
                        }
                        assert_eq!(seen.iter().collect::<std::collections::HashSet<_>>().len(), seen.len());
                        seen.retain(|id| lasting.contains(id));
                        assert_eq!(seen, lasting, "{sort}");
                    }
                }
            }

            #[tokio::test]
            async fn a_join_with_grouping_and_an_odd_column_works_in_a_transaction() {
                #[paginated(sort(0 = desc, 1 = asc), columns(0 = "how \"many`; --", 1 = "order"), default_limit = 1)]
                async fn counts(db: &mut Connection, page: PageRequest<(i64, i64)>) -> sqlx::Result<Vec<(i64, i64)>> {
                    let mut transaction = db.begin().await?;
                    page.fetch(&mut *transaction, |sql| {
                        sql.push(concat!("SELECT count(*) AS ", $odd_name, " FROM t JOIN (SELECT "));
                        sql.push_bind(9_i64).push(" AS top) AS bound ON t.b < bound.top GROUP BY t.b");
                    })
                    .await
                }
                for server in $servers {
                    let mut db = connect(&server).await;
                    for (id, b) in (0..).zip([0, 1, 1, 2, 2, 9]) {
                        insert(&mut db, id, None, b, "NULL", 0).await;
                    }
                    let (mut seen, mut cursor) = (Vec::new(), Some(String::new()));
                    while let Some(at) = cursor {
                        let page = counts(&mut db, format!("/?cursor={at}").parse().unwrap()).await.unwrap();
                        cursor = page.next_cursor().map(str::to_owned);
                        seen.extend(page.into_items());
                    }
                    assert_eq!(seen, [(2, 1), (2, 2), (1, 0)]);
                }
            }

            #[tokio::test]
            async fn over_http_on_a_pool_ties_need_a_unique_key() {
                #[paginated(sort(at = desc, id = desc))]
                async fn unique(State(db): State<sqlx::Pool<$db>>, page: PageRequest<(DateTime<Utc>, i64)>) -> Result<Vec<Row>, Failed> {
                    Ok(fetch_rows!(page, &db).await?)
                }
                #[paginated(sort(at = desc))]
                async fn tied(State(db): State<sqlx::Pool<$db>>, page: PageRequest<DateTime<Utc>>) -> Result<Vec<Row>, Failed> {
                    Ok(fetch_rows!(page, &mut *db.acquire().await?).await?)
                }
                for server in $servers {
                    let pool = sqlx::pool::PoolOptions::<$db>::new().max_connections(1).connect(&server.private_url().await).await.unwrap();
                    let mut db = pool.acquire().await.unwrap();
                    create(&server, &mut db).await;
                    for id in 1..=3 {
                        insert(&mut db, id, None, 0, "NULL", 0).await;
                    }
                    drop(db);
                    let routes = Router::new().route("/unique", routing::get(unique)).route("/tied", routing::get(tied));
                    let base = serve(routes.with_state(pool).layer(Contract::default().layer())).await;

                    let first = get(format!("{base}/unique?limit=2")).await.json();
                    let last = get(format!("{base}/unique?cursor={}", first["next_cursor"].as_str().unwrap())).await.json();
                    assert_eq!([&first["items"][0]["id"], &first["items"][1]["id"], &last["items"][0]["id"]], [3, 2, 1]);
                    assert!(get(format!("{base}/unique?limit=3")).await.json().get("next_cursor").is_none());
                    assert_eq!(get(format!("{base}/unique?limit=-1")).await.status, 400);
                    assert!(get(format!("{base}/tied?limit=2")).await.logs()[0].contains("not unique"));
                }
            }

            #[tokio::test]
            async fn a_misspelt_column_or_a_semicolon_is_an_error() {
                #[paginated(columns(id = "idd"))]
                async fn list(db: &mut Connection, select: &str, page: PageRequest<i64>) -> sqlx::Result<Vec<Row>> {
                    page.fetch(db, |sql| _ = sql.push(select)).await
                }
                for server in $servers {
                    let mut db = connect(&server).await;
                    for (select, cause) in [("SELECT * FROM t", "idd"), ("SELECT * FROM t;\n", "remove the semicolon")] {
                        let error = list(&mut db, select, "/".parse().unwrap()).await.unwrap_err();
                        assert!(error.to_string().contains(cause), "{error}");
                    }
                }
            }
        }
    };
}

on_database!(
    postgres,
    sqlx::Postgres,
    databases::postgres(),
    "CREATE COLLATION pg_temp.nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
     CREATE TEMPORARY TABLE t (id bigint PRIMARY KEY, a bigint, b bigint NOT NULL, name text COLLATE pg_temp.nocase, at timestamptz NOT NULL)",
    r#""how ""many`; --", t.b AS "order""#
);
on_database!(
    mysql,
    sqlx::MySql,
    databases::mysql(),
    "CREATE TEMPORARY TABLE t (id bigint PRIMARY KEY, a bigint, b bigint NOT NULL, name varchar(9) COLLATE utf8mb4_general_ci, at datetime(6) NOT NULL, INDEX (a, id))",
    r#"`how "many``; --`, t.b AS `order`"#
);
on_database!(
    sqlite,
    sqlx::Sqlite,
    databases::sqlite(),
    "CREATE TEMPORARY TABLE t (id INTEGER PRIMARY KEY, a INTEGER, b INTEGER NOT NULL, name TEXT COLLATE NOCASE, at TEXT NOT NULL);
     CREATE INDEX by_name ON t (name, id)",
    r#"`how "many``; --`, t.b AS `order`"#
);

/// The condition of the page that follows `row`, with `?0` for the first part of the key.
fn condition(dialect: Dialect, row: (i64, i64, Option<i64>)) -> String {
    type Key = (i64, i64, Option<i64>);
    #[paginated(sort(0 = desc, 1 = desc, 2 = asc), columns(0 = "a", 1 = "b", 2 = "c"), max_limit = 1)]
    fn list(
        dialect: Dialect,
        rows: Vec<Key>,
        sql: &mut String,
        page: PageRequest<Key>,
    ) -> Vec<Key> {
        let keyset = page.keyset(dialect).unwrap();
        assert_eq!(
            keyset.columns().iter().map(|c| (c.name(), c.is_descending())).collect::<Vec<_>>(),
            [("a", true), ("b", true), ("c", false)]
        );
        *sql = keyset.condition(|part| format!("?{part}"));
        rows
    }
    let mut sql = String::new();
    let first = list(dialect, vec![row, Key::default()], &mut sql, "/".parse().unwrap()).unwrap();
    assert_eq!(sql, "(1 = 1)");
    list(
        dialect,
        vec![],
        &mut sql,
        format!("/?cursor={}", first.next_cursor().unwrap()).parse().unwrap(),
    )
    .unwrap();
    sql
}

#[test]
fn other_query_layers_get_one_condition() {
    assert_eq!(
        condition(Dialect::Postgres, (1, 2, Some(3))),
        r#"("a" <= ?0 AND (("a", "b") < (?0, ?1) OR "a" = ?0 AND "b" = ?1 AND "c" > ?2 OR "a" = ?0 AND "b" = ?1 AND "c" IS NULL))"#
    );
    assert_eq!(condition(Dialect::Postgres, (1, 2, None)), r#"(("a", "b") < (?0, ?1))"#);
    assert_eq!(
        condition(Dialect::MySql, (1, 2, None)),
        "(`a` < ?0 OR `a` = ?0 AND `b` < ?1 OR `a` = ?0 AND `b` = ?1 AND `c` IS NOT NULL)"
    );
}

#[test]
fn only_mysql_is_kept_from_sorting_all_nulls() {
    type Key = (Option<i64>, i64);
    #[paginated(sort(0 = desc, 1 = desc), columns(0 = "a", 1 = "b"), max_limit = 1)]
    fn list(sql: &mut [String; 2], page: PageRequest<Key>) -> Vec<Key> {
        *sql = [Dialect::MySql, Dialect::Sqlite]
            .map(|dialect| page.keyset(dialect).unwrap().condition(|_| "?".into()));
        if page.after().is_none() { vec![(None, 2), (None, 1)] } else { vec![] }
    }
    let mut sql = Default::default();
    let first = list(&mut sql, "/".parse().unwrap()).unwrap();
    list(&mut sql, format!("/?cursor={}", first.next_cursor().unwrap()).parse().unwrap()).unwrap();
    assert_eq!(sql, ["(`a` IS NULL AND `b` < ? OR `a` < NULL)", "(`a` IS NULL AND `b` < ?)"]);
}
