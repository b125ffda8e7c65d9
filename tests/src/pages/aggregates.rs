//! A page that is sorted by an aggregate computes it once, and no other page loses its index for that.

use api_envelope::{Page, PageRequest, Sort, assert_walk, paginated};
use sqlx::AssertSqlSafe;

use super::work::{Db, READ_ON_POSTGRES, numbers, on_any};
use crate::support::databases;

#[derive(Clone, Debug, PartialEq, sqlx::FromRow)]
struct Row {
    n: Option<i64>,
    id: i64,
    name: String,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Row)]
enum Order {
    #[sort(by(n = asc, id = asc))]
    Up(Option<i64>, i64),
    #[sort(by(n = desc, id = desc))]
    Down(Option<i64>, i64),
    #[sort(by(n = desc, id = asc))]
    Mixed(Option<i64>, i64),
    #[sort(by(n = desc, name = asc))]
    Named(Option<i64>, String),
}

const SORTS: [(&str, &str); 4] = [
    ("up", "n, id"),
    ("down", "n DESC, id DESC"),
    ("mixed", "n DESC, id"),
    ("named", "n DESC, name"),
];

#[paginated(sort_by = Order)]
async fn list(db: &mut Db, select: &str, page: PageRequest<Order>) -> sqlx::Result<Vec<Row>> {
    on_any!(db, db => page.fetch(db, |sql| _ = sql.push(select)).await)
}

/// `g` and `team` make the same 12 groups. `n` is NULL in two of them.
fn sales() -> String {
    format!(
        "CREATE TABLE sales (id bigint PRIMARY KEY, g bigint, team varchar(9), n bigint); \
         INSERT INTO sales SELECT i, i * i % 23, concat('team ', i * i % 23), \
         CASE WHEN i * i % 23 > 1 THEN i * i % 23 % 4 END FROM {}",
        numbers()
    )
}

/// Walks a SELECT by a sort, and gives the work of the database's own `ORDER BY` and that of each page.
async fn walk(
    db: &mut Db,
    select: &str,
    (sort, order): (&str, &str),
    limit: usize,
) -> (u64, Vec<u64>) {
    let plain = AssertSqlSafe(format!("SELECT * FROM ({select}\n) AS plain ORDER BY {order}"));
    let (expected, whole): (Vec<Row>, u64) = db
        .measure(
            async |db| on_any!(db, db => sqlx::query_as(plain).fetch_all(db).await.expect(select)),
        )
        .await;
    let (mut rows, mut costs, mut cursor) = (Vec::new(), Vec::new(), Some(String::new()));
    while let Some(at) = cursor {
        let page = format!("/?sort={sort}&limit={limit}&cursor={at}").parse().unwrap();
        let (page, cost) = db.measure(async |db| list(db, select, page).await.expect(select)).await;
        cursor = page.next_cursor().map(str::to_owned);
        rows.extend(page.into_items());
        costs.push(cost);
    }
    assert_eq!(rows, expected, "{select} by {order}");
    assert!(costs.len() > 2);
    (whole, costs)
}

#[tokio::test]
async fn each_page_computes_an_aggregate_once_wherever_the_select_has_it() {
    const GROUPS: &str = "SELECT count(n) AS n, g AS id, team AS name FROM sales GROUP BY g, team";
    let selects = [
        GROUPS.to_owned(),
        "select MAX (n) n, g id, team name from sales group by g, team having count(*) > 1".to_owned(),
        "SELECT g AS id, team AS name, /* , FROM */ coalesce(min(n), 7) * 2 AS n FROM sales GROUP BY g, team -- n".to_owned(),
        format!("SELECT * FROM ({GROUPS}) AS made"),
        format!("SELECT made.* FROM (({GROUPS})) made WHERE id < 99"),
        format!("WITH made AS ({GROUPS}) SELECT m.n, m.id, m.name FROM made AS m"),
        "SELECT coalesce(s.size, 0) AS n, first.id, first.team AS name FROM sales AS first LEFT JOIN \
         (SELECT g, count(*) AS size FROM sales GROUP BY g) AS s ON s.g = first.g WHERE first.id < 12".to_owned(),
        "SELECT (SELECT count(*) FROM sales WHERE g = 99) * 0 + count(n) AS n, g AS id, team AS name FROM sales GROUP BY g, team".to_owned(),
        "SELECT (SELECT count(n) FROM sales WHERE g = first.g) AS n, id, team AS name FROM sales AS first WHERE id < 12".to_owned(),
        "SELECT count(*) OVER () AS n, id, concat('row ', id) AS name FROM sales WHERE id % 250 = 0".to_owned(),
        "SELECT * FROM (SELECT count(n) OVER (PARTITION BY g) AS n, id, team AS name FROM sales) AS w WHERE id < 12".to_owned(),
    ];
    for (server, mut db) in Db::each().await {
        db.run(&sales()).await;
        db.begin_counting("sales").await;
        let own = match db {
            Db::Postgres(_) => GROUPS.replace("count(n)", "regr_count /* of pairs */ (n, n)"),
            _ => GROUPS.replace("AS n,", "AS 'n',"),
        };
        for select in selects.iter().chain([&own]) {
            for sort in SORTS {
                let (whole, costs) = walk(&mut db, select, sort, 2).await;
                let most = costs.iter().max().unwrap();
                assert!(
                    most * 10 <= whole * 12,
                    "{server}: {select} by {sort:?}: {costs:?} beside {whole}"
                );
            }
        }
    }
}

#[tokio::test]
async fn a_sort_that_begins_with_a_group_reads_the_table_again_only_where_a_page_comes_up_short() {
    let select = "SELECT n, max(id) AS id, team AS name FROM sales GROUP BY n, team";
    for (server, mut db) in Db::each().await {
        db.run(&sales()).await;
        db.begin_counting("sales").await;
        for sort in &SORTS[..3] {
            let (whole, costs) = walk(&mut db, select, *sort, 1).await;
            let dear = costs.iter().filter(|cost| **cost * 10 > whole * 12).count();
            // One page has the last row before the NULLs, or the last NULL, and one the row after it.
            assert!(dear <= 2, "{server}: {sort:?}: {costs:?} beside {whole}");
        }
    }
}

#[tokio::test]
async fn an_aggregate_that_the_sort_does_not_use_leaves_it_its_index() {
    let selects = [
        "SELECT n, id, name, (SELECT count(*) AS n FROM few) AS size FROM apps",
        "SELECT n, id, name FROM apps WHERE id > (SELECT min(id) - 1 AS n FROM few)",
        "SELECT apps.n, apps.id, name FROM apps JOIN (SELECT max(id) AS n FROM few) AS top ON top.n > 0",
        "SELECT a.* FROM apps AS a JOIN (SELECT count(*) AS n FROM few) AS top ON top.n > 0",
        "SELECT n, id, name, (SELECT count(*) OVER () FROM few) AS size FROM apps",
        "SELECT n, id, name, (SELECT count(*) FROM few WHERE few.id = apps.id) AS size FROM apps",
        "SELECT n, id, name, EXISTS (SELECT 1 FROM few WHERE few.id = apps.id) AS is_few FROM apps",
        "SELECT n, id, name, apps.id + 1 AS other FROM apps WHERE name <> 'max(n) OVER ()'",
        "SELECT n, id, name, 'count(*) AS n' AS sum /* max(id) AS n */ FROM apps",
    ];
    for (server, mut db) in Db::each().await {
        db.run(&format!(
            "CREATE TABLE few (id bigint); INSERT INTO few VALUES (1); \
             CREATE TABLE apps (id bigint PRIMARY KEY, n bigint, name varchar(9)); \
             INSERT INTO apps SELECT i, i, 'app' FROM {}; CREATE INDEX by_n ON apps (n, id, name)",
            numbers()
        ))
        .await;
        db.begin_counting("few, apps").await;
        for select in selects {
            for sort in &SORTS[..2] {
                let (_, costs) = walk(&mut db, select, *sort, 100).await;
                let most = costs.iter().max().unwrap();
                assert!(*most <= costs[0] * 3, "{server}: {select} by {sort:?}: {costs:?}");
            }
        }
    }
}

#[tokio::test]
async fn a_select_that_is_computed_once_keeps_its_values_and_walks_both_ways() {
    #[paginated(sort(0 = desc, 1 = asc), columns(0 = "n", 1 = "team"), backward)]
    async fn sizes(
        db: &mut Db,
        below: i64,
        page: PageRequest<(i64, String)>,
    ) -> sqlx::Result<Vec<(i64, String)>> {
        on_any!(db, db => {
            page.fetch(db, |sql| {
                sql.push("SELECT count(*) + ").push_bind(0_i64).push(" AS n, team FROM kept WHERE id < ");
                sql.push_bind(below).push(" GROUP BY team HAVING team <> ").push_bind("team 4").push(" -- */");
            })
            .await
        })
    }
    for (server, mut db) in Db::each().await {
        db.run(&sales()).await;
        // MySQL cannot read a temporary table twice.
        let kind = if server.starts_with("MySQL") { "" } else { "TEMPORARY" };
        db.run(&format!("CREATE {kind} TABLE kept AS SELECT * FROM sales")).await;
        for (below, expected) in [(14, "2 6, 2 8, 1 1"), (24, "2 1, 2 12, 2 13")] {
            let rows = assert_walk("/", async |page| sizes(&mut db, below, page).await).await;
            let first: Vec<String> =
                rows[..3].iter().map(|(n, team)| format!("{n} {}", &team[5..])).collect();
            assert_eq!(
                (first.join(", ").as_str(), rows.len()),
                (expected, 10 + below as usize / 24),
                "{server}"
            );
        }
    }
}

#[tokio::test]
async fn a_walk_goes_on_from_an_aggregate_that_is_null() {
    #[paginated(sort(0 = asc, 1 = asc), columns(0 = "spread", 1 = "id"), backward)]
    async fn spreads(
        db: &mut Db,
        select: &str,
        page: PageRequest<(Option<f64>, i64)>,
    ) -> sqlx::Result<Vec<(Option<f64>, i64)>> {
        on_any!(db, db => page.fetch(db, |sql| _ = sql.push(select)).await)
    }
    for (server, mut db) in Db::each().await.into_iter().skip(1) {
        db.run(
            "CREATE TABLE samples (g bigint, x float8); CREATE INDEX by_g ON samples (g); \
             INSERT INTO samples VALUES (1, 5), (1, 7), (2, NULL), (3, 7), (3, 1), (4, NULL), (5, 2), (5, 2)",
        )
        .await;
        for function in ["stddev", "stddev_samp", "variance", "var_samp", "avg", "sum", "max"] {
            let groups = format!("SELECT {function}(x) AS spread, g AS id FROM samples GROUP BY g");
            db.run(&format!("CREATE VIEW by_{function} AS {groups}")).await;
            for select in [groups, format!("SELECT * FROM by_{function}")] {
                let rows =
                    assert_walk("/", async |page| spreads(&mut db, &select, page).await).await;
                assert_eq!(rows.len(), 5, "{server}: {select}");
            }
        }
    }
}

#[tokio::test]
async fn a_subquery_in_another_column_is_run_for_only_the_page_and_its_checks() {
    #[paginated(sort(0 = asc), columns(0 = "name"))]
    async fn names(
        db: &mut Db,
        page: PageRequest<String>,
    ) -> sqlx::Result<Vec<(String, Option<i64>)>> {
        let select = "SELECT name, (SELECT n FROM sales WHERE sales.id = apps.id) AS n FROM apps";
        on_any!(db, db => page.fetch(db, |sql| _ = sql.push(select)).await)
    }
    for (server, mut db) in Db::each().await {
        db.run(&format!(
            "{}; CREATE TABLE apps (id bigint, name varchar(99) PRIMARY KEY); \
             INSERT INTO apps SELECT id, concat('{}', id) FROM sales",
            sales(),
            "long ".repeat(14)
        ))
        .await;
        db.begin_counting("sales, apps").await;
        let mut cursor = String::new();
        for _ in 0..3 {
            let page = format!("/?limit=5&cursor={cursor}").parse().unwrap();
            let (page, cost) = db.measure(async |db| names(db, page).await.unwrap()).await;
            assert!(page.items().len() == 5 && cost < 500, "{server}: {cost}");
            cursor = page.next_cursor().unwrap().to_owned();
        }
    }
}

/// MariaDB rounds such a float when it takes it from its cache of subqueries, and not when it computes it.
#[tokio::test]
async fn a_float_from_a_subquery_has_one_value_on_every_page() {
    #[paginated(sort(0 = asc, 1 = desc, 2 = desc), columns(0 = "a", 1 = "b", 2 = "id"), backward)]
    async fn thirds(
        db: &mut Db,
        select: &str,
        page: PageRequest<(f64, f64, i64)>,
    ) -> sqlx::Result<Vec<(f64, f64, i64)>> {
        on_any!(db, db => page.fetch(db, |sql| _ = sql.push(select)).await)
    }
    for (server, mut db) in
        Db::each().await.into_iter().filter(|(_, db)| matches!(db, Db::MySql(_)))
    {
        db.run(&format!(
            "{}; CREATE TABLE prices (g bigint, price double(8, 2), exact double); \
             INSERT INTO prices SELECT DISTINCT g, g + 1, g + 1 FROM sales",
            sales()
        ))
        .await;
        for value in ["max(price) / 3", "price / 3", "round(exact, 1) / 7"] {
            let third = format!("(SELECT {value} FROM prices WHERE prices.g = sales.g)");
            for (a, b) in [(&*third, "0e0"), ("id % 2 + 0e0", &third), (&third, &third)] {
                let select = format!("SELECT {a} AS a, {b} AS b, id FROM sales WHERE id < 30");
                let rows =
                    assert_walk("/", async |page| thirds(&mut db, &select, page).await).await;
                assert_eq!(rows.len(), 29, "{server}: {select}");
            }
        }
    }
}

#[tokio::test]
async fn rows_that_mysql_numbers_with_a_variable_keep_their_numbers() {
    let select = "SELECT sales.n, id, CAST(@at := @at + 1 AS CHAR) AS name, \
        (SELECT 1 FROM sales AS other WHERE other.id = sales.id) AS one \
        FROM sales, (SELECT @at := 0) AS start WHERE id < 12";
    for (_, mut db) in Db::each().await.into_iter().filter(|(_, db)| matches!(db, Db::MySql(_))) {
        db.run(&sales()).await;
        walk(&mut db, select, SORTS[0], 3).await;
    }
}

#[tokio::test]
async fn what_is_only_a_warning_in_a_select_on_mysql_does_not_fail_a_page() {
    let groups =
        "(SELECT count(*) AS n, g AS id, team AS name FROM sales GROUP BY g, team) AS made";
    for (_, mut db) in Db::each().await.into_iter().filter(|(_, db)| matches!(db, Db::MySql(_))) {
        db.run(&sales()).await;
        for mode in ["DEFAULT", "'TRADITIONAL'", "'STRICT_ALL_TABLES,ANSI'"] {
            db.run(&format!("SET sql_mode = {mode}")).await;
            for dubious in ["n / (id - id)", "name + 0", "CAST(name AS DATE)"] {
                let select = format!("SELECT n, id, name, {dubious} AS other FROM {groups}");
                walk(&mut db, &select, SORTS[3], 3).await;
            }
        }
    }
}

#[tokio::test]
async fn groups_that_the_collation_takes_for_one_name_are_still_refused() {
    let select = "SELECT count(*) AS n, g AS id, max(team) AS name FROM teams GROUP BY g";
    for (server, mut db) in Db::each().await {
        let (setup, collation, select) = match db {
            Db::Postgres(_) => (
                "CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false);",
                "nocase",
                select.to_owned(),
            ),
            Db::MySql(_) => ("", "utf8mb4_general_ci", select.to_owned()),
            Db::Sqlite(..) => ("", "nocase", select.replace("max(team)", "team")),
        };
        db.run(&format!(
            "{setup} CREATE TABLE teams (g bigint, team varchar(9) COLLATE {collation}); \
             INSERT INTO teams VALUES (1, 'a'), (2, 'A'), (3, 'b')"
        ))
        .await;
        let first = list(&mut db, &select, "/?sort=named&limit=1".parse().unwrap()).await.unwrap();
        let next = format!("/?sort=named&cursor={}", first.next_cursor().unwrap());
        let error = list(&mut db, &select, next.parse().unwrap()).await.expect_err(server);
        assert!(error.to_string().contains("the sort key is not unique"), "{server}: {error}");
    }
}

mod entity {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "sales")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i64,
        pub team: String,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

diesel::table! { #[sql_name = "sales"] typed { id -> BigInt, team -> Text } }

#[tokio::test]
async fn an_orm_computes_an_aggregate_once() {
    use diesel::{Connection, QueryDsl, RunQueryDsl, connection::SimpleConnection};
    use sea_orm::{ColumnTrait, ConnectionTrait, EntityTrait, QuerySelect};

    #[paginated(sort(1 = desc, 0 = asc), columns(0 = "team", 1 = "count"))]
    async fn sizes(
        sea: Option<&sea_orm::DatabaseConnection>,
        diesel: &mut diesel::PgConnection,
        page: PageRequest<(i64, String)>,
    ) -> anyhow::Result<Vec<(String, i64)>> {
        let Some(sea) = sea else {
            let groups = QueryDsl::group_by(typed::table, typed::team);
            return Ok(page.load(diesel, groups.select((typed::team, diesel::dsl::count_star())))?);
        };
        let teams = entity::Entity::find().select_only().column(entity::Column::Team);
        let sizes = teams.column_as(entity::Column::Id.count(), "count");
        Ok(page.all(sea, QuerySelect::group_by(sizes, entity::Column::Team).into_tuple()).await?)
    }

    for server in databases::postgres() {
        let url = server.new_database().await;
        let mut diesel = diesel::PgConnection::establish(&url).unwrap();
        let sea = sea_orm::ConnectOptions::new(&url).max_connections(1).to_owned();
        let sea = sea_orm::Database::connect(sea).await.unwrap();
        diesel.batch_execute(&sales()).unwrap();
        diesel.batch_execute("BEGIN").unwrap();
        sea.execute_unprepared("BEGIN").await.unwrap();
        for uses_sea in [false, true] {
            let read = async |diesel: &mut diesel::PgConnection| -> i64 {
                if !uses_sea {
                    let count = diesel::dsl::sql::<diesel::sql_types::BigInt>(READ_ON_POSTGRES);
                    return count.get_result(diesel).unwrap();
                }
                let count =
                    sea_orm::Statement::from_string(sea.get_database_backend(), READ_ON_POSTGRES);
                sea.query_one_raw(count).await.unwrap().unwrap().try_get_by_index(0).unwrap()
            };
            let (mut all, mut cursor) = (Vec::new(), Some(String::new()));
            while let Some(at) = cursor {
                let (before, page) = (read(&mut diesel).await, format!("/?limit=5&cursor={at}"));
                let page: Page<(String, i64)> =
                    sizes(uses_sea.then_some(&sea), &mut diesel, page.parse().unwrap())
                        .await
                        .unwrap();
                assert_eq!(read(&mut diesel).await - before, 3000);
                cursor = page.next_cursor().map(str::to_owned);
                all.extend(page.into_items());
            }
            assert_eq!((all.len(), all.iter().map(|team| team.1).sum()), (12, 3000));
            assert_eq!(all[11], ("team 0".to_owned(), 130));
        }
    }
}
