//! A deep page costs at most three times the first, also where the database checks its position. The `keyset`
//! benchmark measures sorts by integers, which need no check.

use api_envelope::{PageRequest, Sort, paginated};
use sqlx::{Connection, PgConnection};

use super::work::{Db, numbers, on_any};
use crate::support::databases;

/// Each sort column is `v`. The values have ties of 3 and of 5,000.
const VALUES: [&str; 2] = ["(i - i % 3) / 3", "(i - i % 5000) / 5000"];
const INDEXES: [&str; 4] = ["v, id", "v DESC, id", "owner, v, id", "owner, v DESC, id"];

/// Adds a line to `dear` for each sort whose page at row 13,000 costs too much.
macro_rules! measure {
    ($dear:ident, $what:ident, $db:expr, $fetch:ident, $type:ty) => {{
        // The manual says where the planners of MySQL and MariaDB scan.
        let is_mysql = matches!($db, Db::MySql(_));
        for filter in ["", " WHERE owner = 1"].into_iter().take(if is_mysql { 1 } else { 2 }) {
            measure!($dear, $what, $db, $fetch, $type, filter, asc, asc);
            measure!($dear, $what, $db, $fetch, $type, filter, desc, desc);
            if !$what.starts_with("MySQL") || $what.contains("decimal") {
                measure!($dear, $what, $db, $fetch, $type, filter, desc, asc);
            }
        }
    }};
    ($dear:ident, $what:ident, $db:expr, $fetch:ident, $type:ty, $filter:ident, $first:ident, $second:ident) => {{
        #[paginated(sort(0 = $first, 1 = $second), columns(0 = "v", 1 = "id"), max_limit = 13000)]
        async fn list(db: &mut Db, filter: &str, page: PageRequest<($type, i64)>) -> sqlx::Result<Vec<($type, i64)>> {
            $fetch!(db, db => page.fetch(db, |sql| _ = sql.push("SELECT v, id, body FROM t").push(filter)).await)
        }
        let start = list($db, $filter, "/?limit=13000".parse().unwrap()).await.unwrap();
        let mut costs = Vec::new();
        // PostgreSQL can change to a plan that it keeps after five runs.
        for cursor in [""].into_iter().chain([start.next_cursor().unwrap(); 7]) {
            let page = format!("/?cursor={cursor}").parse().unwrap();
            let (page, cost) = $db.measure(async |db| Box::pin(list(db, $filter, page)).await.unwrap()).await;
            assert_eq!(page.items().len(), 50);
            costs.push(cost);
        }
        if costs.iter().any(|cost| *cost > 3 * costs[0]) {
            $dear.push(format!("{}, {}{}: {costs:?}", $what, stringify!($first $second), $filter));
        }
    }};
}

/// sqlx has no decimals on SQLite.
macro_rules! on_a_server {
    ($db:expr, $connection:ident => $work:expr) => {
        match $db {
            Db::Postgres($connection) => $work,
            Db::MySql($connection) => $work,
            Db::Sqlite(..) => unreachable!(),
        }
    };
}

#[tokio::test]
async fn a_deep_page_by_text_or_a_fraction_finds_its_place_in_the_index() {
    let mut dear: Vec<String> = Vec::new();
    for (server, mut db) in Db::each().await {
        for value in VALUES {
            for ty in ["varchar(20)", "double precision", "decimal(12, 2)"] {
                if ty.starts_with("decimal") && matches!(db, Db::Sqlite(..)) {
                    continue;
                }
                let tens: Vec<String> = (0..10).map(|n| format!("SELECT {n} AS ten")).collect();
                let v = match ty {
                    "varchar(20)" => format!("concat('name ', round({value}))"),
                    _ => format!("{value} + 0.25"),
                };
                let indexes = INDEXES
                    .iter()
                    .enumerate()
                    .map(|(at, on)| format!("CREATE INDEX i{at} ON t ({on});"));
                db.run(&format!(
                    "DROP TABLE IF EXISTS t; CREATE TABLE t (id bigint PRIMARY KEY, v {ty}, owner bigint, body text); \
                     INSERT INTO t SELECT i, {v}, i % 2, 'some text' FROM (SELECT i + 3000 * ten AS i FROM {}, ({}) AS tens) AS s \
                     ORDER BY i; {}",
                    numbers(),
                    tens.join(" UNION ALL "),
                    String::from_iter(indexes)
                ))
                .await;
                db.begin_counting("t").await;
                let what = format!("{server}: {ty} of {value}");
                match ty {
                    "varchar(20)" => measure!(dear, what, &mut db, on_any, String),
                    "double precision" => measure!(dear, what, &mut db, on_any, f64),
                    _ => measure!(dear, what, &mut db, on_a_server, rust_decimal::Decimal),
                }
                if matches!(db, Db::Postgres(_)) {
                    db.run("COMMIT").await;
                }
                on_any!(&mut db, db => db.clear_cached_statements().await.unwrap());
            }
        }
    }
    assert!(dear.is_empty(), "{}", dear.join("\n"));
}

#[tokio::test]
async fn a_deep_page_begins_at_its_position_and_not_at_a_filter_of_the_same_column() {
    let mut dear: Vec<String> = Vec::new();
    for (server, mut db) in Db::each().await {
        let tens: Vec<String> = (0..10).map(|n| format!("SELECT {n} AS ten")).collect();
        db.run(&format!(
            "CREATE TABLE t (id bigint PRIMARY KEY, v bigint, owner bigint, body text); \
             INSERT INTO t SELECT i, i - i % 3, i % 2, 'some text' FROM (SELECT i + 3000 * ten AS i FROM {}, ({}) AS tens) AS s \
             ORDER BY i; CREATE INDEX up ON t (v, id); CREATE INDEX mixed ON t (v DESC, id); CREATE INDEX owned ON t (owner, v, id)",
            numbers(),
            tens.join(" UNION ALL "),
        ))
        .await;
        db.begin_counting("t").await;
        for filter in [
            " WHERE v >= 5",
            " WHERE 29000 > v",
            " WHERE v BETWEEN 5 AND 29000",
            " WHERE v > 5 AND v < 29000",
            " WHERE id > 5",
            " WHERE owner = 1 AND v > 5 AND v < 29000",
            " WHERE v > 5",
            " WHERE v BETWEEN 6 AND 29000",
        ] {
            // Without sizes, SQLite expects so few rows of one owner that it takes any two bounds.
            if filter.contains("owner") && matches!(db, Db::Sqlite(..)) {
                db.run("ANALYZE").await;
            }
            measure!(dear, server, &mut db, on_any, i64, filter, asc, asc);
            measure!(dear, server, &mut db, on_any, i64, filter, desc, desc);
            measure!(dear, server, &mut db, on_any, i64, filter, desc, asc);
        }
    }
    assert!(dear.is_empty(), "{}", dear.join("\n"));
}

/// PostgreSQL does not count the index entries that it passes over, so this counts blocks.
#[tokio::test]
async fn postgres_passes_no_blocks_between_a_filter_and_the_position() {
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = Row)]
    enum Order {
        #[sort(by(v = asc, id = asc))]
        Up(i64, i64),
        #[sort(by(v = desc, id = desc))]
        Down(i64, i64),
    }
    #[derive(sqlx::FromRow)]
    struct Row {
        v: i64,
        id: i64,
    }
    #[paginated(sort_by = Order, max_limit = 25000)]
    async fn list(
        db: &mut PgConnection,
        filter: &str,
        page: PageRequest<Order>,
    ) -> sqlx::Result<Vec<Row>> {
        page.fetch(db, |sql| _ = sql.push("SELECT v, id FROM t WHERE ").push(filter)).await
    }
    for server in databases::postgres() {
        let mut db = PgConnection::connect(&server.new_database().await).await.unwrap();
        let table = "CREATE TABLE t AS SELECT id, id - id % 3 AS v FROM generate_series(1::bigint, 30000) AS id; \
            CREATE INDEX by_v ON t (v, id); ANALYZE t; BEGIN";
        sqlx::raw_sql(table).execute(&mut db).await.unwrap();
        for filter in
            ["v > 5", "\"v\"<=29990", "29990 > t.v AND 5 < t.v", "(v) between 5 and 29990"]
        {
            for sort in ["up", "down"] {
                let mut page = async |query: String| {
                    let blocks = || {
                        sqlx::query_scalar(
                            "SELECT pg_stat_get_xact_blocks_fetched('by_v'::regclass)",
                        )
                    };
                    let before: i64 = blocks().fetch_one(&mut db).await.unwrap();
                    let request = format!("/?sort={sort}&{query}").parse().unwrap();
                    let page = list(&mut db, filter, request).await.unwrap();
                    let after: i64 = blocks().fetch_one(&mut db).await.unwrap();
                    (page.next_cursor().unwrap().to_owned(), after - before)
                };
                let (deep, all) = page("limit=25000".to_owned()).await;
                for _ in 0..7 {
                    let (_, cost) = page(format!("cursor={deep}")).await;
                    // The planner reads some too, when it looks up the ends of the index.
                    assert!(cost * 2 < all, "{filter}, {sort}: {cost} blocks beside {all}");
                }
            }
        }
    }
}
