//! A database plans a page's statement once, and that changes no page.

use std::sync::{Arc, Mutex};

use api_envelope::{PageRequest, assert_walk, paginated};
use futures_util::{future::BoxFuture, stream::BoxStream};
use sqlx::{
    Connection, Either, Execute, Executor, PgConnection, SqlStr, Sqlite, SqliteConnection,
    sqlite::{SqliteQueryResult, SqliteRow, SqliteStatement, SqliteTypeInfo},
};

use super::work::{Db, numbers, on_any};
use crate::support::databases;

fn apps() -> String {
    format!(
        "CREATE TABLE apps (id bigint PRIMARY KEY, name text NOT NULL, state text); \
         INSERT INTO apps SELECT i, concat('app ', 10000 + i), CASE WHEN i % 100 = 0 THEN 'open' ELSE 'done' END FROM {}",
        numbers()
    )
}

#[paginated(sort(0 = asc), columns(0 = "name"))]
async fn by_name(
    db: &mut PgConnection,
    fetched: &mut usize,
    page: PageRequest<String>,
) -> sqlx::Result<Vec<(String,)>> {
    let rows: Vec<(String,)> = page.fetch(db, |sql| _ = sql.push("SELECT name FROM apps")).await?;
    *fetched = rows.len();
    Ok(rows)
}

#[tokio::test]
async fn postgres_keeps_the_plan_of_a_page_and_few_texts_for_all_page_sizes() {
    for server in databases::postgres() {
        let mut db = PgConnection::connect(&server.new_database().await).await.unwrap();
        let table = format!("{}; CREATE UNIQUE INDEX ON apps (name); ANALYZE apps", apps());
        sqlx::raw_sql(sqlx::AssertSqlSafe(table)).execute(&mut db).await.unwrap();
        let first = by_name(&mut db, &mut 0, "/?limit=1".parse().unwrap()).await.unwrap();
        for limit in [20; 20].into_iter().chain(1..=200) {
            let (mut fetched, cursor) = (0, first.next_cursor().unwrap());
            let target = format!("/?limit={limit}&cursor={cursor}");
            let page = by_name(&mut db, &mut fetched, target.parse().unwrap()).await.unwrap();
            let names: Vec<(String,)> =
                (2..2 + limit).map(|n| (format!("app {}", 10000 + n),)).collect();
            assert_eq!((page.items(), fetched), (&*names, limit + 1));
        }
        let kept = "SELECT count(*), max(custom_plans) FILTER (WHERE statement LIKE '%LIMIT 21%') \
                    FROM pg_prepared_statements WHERE statement LIKE '%UNION ' || 'ALL%'";
        let (texts, plans): (i64, i64) = sqlx::query_as(kept).fetch_one(&mut db).await.unwrap();
        // PostgreSQL plans the first five runs of any statement.
        assert_eq!((texts, plans), (21, 5));
    }
}

#[tokio::test]
async fn postgres_plans_a_first_page_for_its_own_filter() {
    #[paginated(sort(0 = desc), columns(0 = "id"), default_limit = 2)]
    async fn list(db: &mut Db, owner: i64, page: PageRequest<i64>) -> sqlx::Result<Vec<(i64,)>> {
        let Db::Postgres(db) = db else { unreachable!() };
        page.fetch(db, |sql| _ = sql.push("SELECT id FROM owned WHERE owner = ").push_bind(owner))
            .await
    }
    for server in databases::postgres() {
        let mut db =
            Db::Postgres(PgConnection::connect(&server.new_database().await).await.unwrap());
        // Owner 0 has the five oldest rows. The best plan for the others would pass all rows to find those.
        db.run(
            "CREATE TABLE owned AS SELECT id, CASE WHEN id > 5 THEN 1 + id % 3 ELSE 0 END AS owner \
             FROM generate_series(1::bigint, 30000) AS id; CREATE INDEX ON owned (id); CREATE INDEX ON owned (owner)",
        )
        .await;
        db.begin_counting("owned").await;
        let mut page = async |owner: i64, cursor: &str| {
            let request = format!("/?cursor={cursor}").parse().unwrap();
            let (page, cost) = db.measure(async |db| list(db, owner, request).await.unwrap()).await;
            (page.next_cursor().unwrap().to_owned(), cost)
        };
        for _ in 0..10 {
            let (next, _) = page(1, "").await;
            page(1, &next).await;
        }
        let (next, cost) = page(0, "").await;
        assert!(cost < 20, "{cost}");

        // The manual gives this setting for the later pages of such a list.
        db.run("SET plan_cache_mode = force_custom_plan").await;
        let request = format!("/?cursor={next}").parse().unwrap();
        let (page, cost) = db.measure(async |db| list(db, 0, request).await.unwrap()).await;
        assert!(page.items() == [(3,), (2,)] && cost < 20, "{cost}");
    }
}

/// A connection that notes the text of each statement.
#[derive(Debug)]
struct Noting<'c>(&'c mut SqliteConnection, Arc<Mutex<Vec<String>>>);

impl<'c> Executor<'c> for Noting<'c> {
    type Database = Sqlite;

    fn fetch_many<'e, 'q: 'e, E: 'q + Execute<'q, Sqlite>>(
        self,
        mut query: E,
    ) -> BoxStream<'e, sqlx::Result<Either<SqliteQueryResult, SqliteRow>>>
    where
        'c: 'e,
    {
        let (arguments, sql) = (query.take_arguments().unwrap().unwrap(), query.sql());
        self.1.lock().unwrap().push(sql.as_str().to_owned());
        self.0.fetch_many(sqlx::query_with(sql, arguments))
    }

    fn fetch_optional<'e, 'q: 'e, E: 'q + Execute<'q, Sqlite>>(
        self,
        _: E,
    ) -> BoxFuture<'e, sqlx::Result<Option<SqliteRow>>>
    where
        'c: 'e,
    {
        panic!("a page is one statement")
    }

    fn prepare_with<'e>(
        self,
        _: SqlStr,
        _: &'e [SqliteTypeInfo],
    ) -> BoxFuture<'e, sqlx::Result<SqliteStatement>>
    where
        'c: 'e,
    {
        panic!("a page is one statement")
    }

    fn describe<'e>(self, _: SqlStr) -> BoxFuture<'e, sqlx::Result<sqlx::Describe<Sqlite>>>
    where
        'c: 'e,
    {
        panic!("a page is one statement")
    }
}

/// Defines a function that walks the open apps. It gives the work of each page, and how many pages hid the
/// value from SQLite's planner. Each has a list of its own, which has learned nothing yet.
macro_rules! walker {
    ($name:ident) => {
        async fn $name(db: &mut Db) -> (Vec<u64>, usize) {
            #[paginated(sort(0 = desc), columns(0 = "id"))]
            async fn list(db: Noting<'_>, page: PageRequest<i64>) -> sqlx::Result<Vec<(i64,)>> {
                let select = "SELECT id FROM apps WHERE state = ";
                let rows = page.fetch(db, |sql| _ = sql.push(select).push_bind("open")).await?;
                assert!(rows.len() <= page.fetch_limit());
                Ok(rows)
            }
            let (texts, mut ids, mut costs) =
                (Arc::new(Mutex::new(Vec::new())), Vec::new(), Vec::new());
            let mut cursor = Some(String::new());
            while let Some(at) = cursor {
                let (page, cost) = db
                    .measure(async |db| {
                        let Db::Sqlite(db, _) = db else { unreachable!() };
                        list(
                            Noting(db, texts.clone()),
                            format!("/?limit=3&cursor={at}").parse().unwrap(),
                        )
                        .await
                    })
                    .await;
                let page = page.unwrap();
                cursor = page.next_cursor().map(str::to_owned);
                ids.extend(page.items().iter().map(|row| row.0));
                costs.push(cost);
            }
            assert_eq!(ids, (1..=30).rev().map(|n| n * 100).collect::<Vec<i64>>());
            let texts = texts.lock().unwrap();
            assert_eq!(texts.len(), 10);
            (costs, texts.iter().filter(|text| text.contains("state = +?1")).count())
        }
    };
}

#[tokio::test]
async fn sqlite_sees_no_values_once_it_is_known_that_no_plan_needs_them() {
    walker!(walk);
    let mut db = Db::sqlite().await;
    db.run(&format!("{}; CREATE INDEX by_state ON apps (state, id)", apps())).await;
    // A first page has one branch, and the second asks.
    assert_eq!(walk(&mut db).await.1, 8);
    assert_eq!(walk(&mut db).await.1, 9);

    // A partial index that is made later is found within 200 pages.
    db.run("DROP INDEX by_state; CREATE INDEX open_apps ON apps (id) WHERE state = 'open'").await;
    for _ in 0..21 {
        walk(&mut db).await;
    }
    assert_eq!(walk(&mut db).await.1, 0);
}

#[tokio::test]
async fn sqlite_keeps_the_values_that_a_partial_index_or_its_samples_need() {
    walker!(walk);
    let partial = "CREATE INDEX open_apps ON apps (id) WhErE state = 'open'";
    let attached = apps().replace("TABLE apps", "TABLE other.apps");
    for setup in [
        format!("{}; {partial}", apps()),
        format!("{}; {partial}", apps().replace("TABLE", "TEMPORARY TABLE")),
        format!(
            "ATTACH ':memory:' AS other; {attached}; {}",
            partial.replace("open_apps", "other.open_apps")
        ),
        format!("{}; CREATE INDEX by_state ON apps (state, id); ANALYZE", apps()),
    ] {
        let mut db = Db::sqlite().await;
        db.run(&setup).await;
        for _ in 0..5 {
            let (costs, hidden) = walk(&mut db).await;
            assert!(hidden == 0 && costs.iter().all(|cost| *cost < 400), "{setup}: {costs:?}");
        }
    }
}

#[tokio::test]
async fn a_hidden_value_means_what_it_did() {
    #[paginated(sort(0 = asc), columns(0 = "id"))]
    async fn list(db: &mut SqliteConnection, page: PageRequest<i64>) -> sqlx::Result<Vec<(i64,)>> {
        page.fetch(db, |sql| {
            // A text column converts the number, and a numeric one the text.
            sql.push("SELECT id FROM t WHERE code=")
                .push_bind(7)
                .push(" AND size ==\n")
                .push_bind("30");
            sql.push(" AND name = ")
                .push_bind("ab")
                .push(" COLLATE NOCASE AND tag = ")
                .push_bind("x");
            sql.push(" || 'y' AND id >= ").push_bind(2).push(" AND '= ?' != ").push_bind("= +?");
        })
        .await
    }
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let table = format!(
        "CREATE TABLE t (id integer, code text, size integer, name text, tag text); INSERT INTO t \
         SELECT i, CASE WHEN i = 4 THEN '07' ELSE '7' END, 30, 'aB', 'xy' FROM {} WHERE i < 10",
        numbers()
    );
    sqlx::raw_sql(sqlx::AssertSqlSafe(table)).execute(&mut db).await.unwrap();
    let rows = assert_walk("/", async |page| list(&mut db, page).await).await;
    assert_eq!(rows, [2, 3, 5, 6, 7, 8, 9].map(|id| (id,)));
}

#[tokio::test]
async fn a_column_with_no_alias_has_one_name_on_every_page() {
    use sqlx::{Column, FromRow, Row};

    #[derive(Debug, PartialEq, serde::Serialize)]
    struct Named(i64, String);

    impl FromRow<'_, SqliteRow> for Named {
        fn from_row(row: &SqliteRow) -> sqlx::Result<Self> {
            let names: Vec<&str> = row.columns().iter().map(Column::name).collect();
            Ok(Self(row.try_get("id")?, names.join("; ")))
        }
    }

    #[paginated(sort(0 = desc), columns(0 = "id"))]
    async fn list(db: Noting<'_>, page: PageRequest<i64>) -> sqlx::Result<Vec<Named>> {
        page.fetch(db, |sql| {
            sql.push("SELECT * FROM (SELECT id, name IS DISTINCT FROM state = ").push_bind(1);
            sql.push(", (SELECT 1 FROM apps WHERE id = ").push_bind(2);
            sql.push(") FROM apps WHERE state = ").push_bind("open").push(")");
        })
        .await
    }
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    sqlx::raw_sql(sqlx::AssertSqlSafe(apps())).execute(&mut db).await.unwrap();
    let texts = Arc::new(Mutex::new(Vec::new()));
    let rows =
        assert_walk("/", async |page| list(Noting(&mut db, texts.clone()), page).await).await;
    assert!(rows.len() == 30 && rows.iter().all(|row| row.1 == rows[0].1), "{rows:?}");
    assert!(texts.lock().unwrap().iter().any(|text| text.contains("WHERE state = +?3")));
}

#[tokio::test]
async fn one_list_serves_any_mix_of_databases_selects_limits_and_positions() {
    #[paginated(sort(0 = desc, 1 = asc), columns(0 = "state", 1 = "id"), backward)]
    async fn list(
        db: &mut Db,
        step: i64,
        page: PageRequest<(Option<String>, i64)>,
    ) -> sqlx::Result<Vec<(Option<String>, i64)>> {
        on_any!(db, db => {
            page.fetch(db, |sql| {
                sql.push(format!("SELECT state, id FROM apps WHERE id < 60 AND id % {step} = ")).push_bind(1_i64);
            })
            .await
        })
    }
    let mut all = Db::each().await;
    for (_, db) in &mut all {
        db.run(&format!("{}; UPDATE apps SET state = NULL WHERE id < 25", apps())).await;
    }
    // Walks take turns page by page. Each has the rows that it has yet to pass, and its cursor.
    let mut rng = fastrand::Rng::with_seed(7);
    let mut walks = Vec::new();
    for (at, (_, db)) in all.iter().enumerate() {
        for step in [2, 3] {
            let mut ids: Vec<i64> = (1..60).filter(|id| id % step == 1).collect();
            ids.sort_by_key(|id| (*id < 25) != matches!(db, Db::Postgres(_)));
            walks.push((at, step, ids, String::new()));
        }
    }
    while !walks.is_empty() {
        let (turn, limit) = (rng.usize(..walks.len()), rng.usize(1..3));
        let (at, step, left, cursor) = &mut walks[turn];
        let (server, db) = &mut all[*at];
        let request = format!("/?limit={limit}&cursor={cursor}").parse().unwrap();
        let page = list(db, *step, request).await.expect(server);
        let expected: Vec<i64> = left.drain(..limit.min(left.len())).collect();
        assert_eq!(Vec::from_iter(page.items().iter().map(|row| row.1)), expected, "{server}");
        assert_eq!(page.next_cursor().is_none(), left.is_empty(), "{server}");
        match page.next_cursor() {
            Some(next) => *cursor = next.to_owned(),
            None => _ = walks.swap_remove(turn),
        }
    }
}
