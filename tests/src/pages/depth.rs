//! A deep page costs at most three times the first, also where the database checks its position. The `keyset`
//! benchmark measures sorts by integers, which need no check.

use api_envelope::{PageRequest, paginated};

use super::work::{Db, numbers, on_any};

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
                on_any!(&mut db, db => sqlx::Connection::clear_cached_statements(db).await.unwrap());
            }
        }
    }
    assert!(dear.is_empty(), "{}", dear.join("\n"));
}
