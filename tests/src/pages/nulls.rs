//! Sorts that say where their NULLs go. The differential test walks those of one nullable column.

use api_envelope::{Dialect, PageRequest, Sort, assert_walk, paginated};
use sqlx::AssertSqlSafe;

use super::work::{Db, numbers, on_any};

type Row = (Option<i64>, Option<i64>, i64);

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Row)]
enum Order {
    #[sort(by(0 = asc_nulls_last, 1 = desc_nulls_last, 2 = asc), columns(0 = "a", 1 = "b", 2 = "id"), reversible)]
    Last(Option<i64>, Option<i64>, i64),
    #[sort(by(0 = asc_nulls_first, 1 = asc_nulls_last, 2 = asc), columns(0 = "a", 1 = "b", 2 = "id"), reversible)]
    Both(Option<i64>, Option<i64>, i64),
}

const TABLE: &str = "CREATE TABLE t (id bigint PRIMARY KEY, a bigint, b bigint); INSERT INTO t VALUES \
    (1, 2, NULL), (2, NULL, 1), (3, 1, 1), (4, 2, 2), (5, NULL, NULL), (6, 1, NULL), (7, 2, 1), (8, NULL, 2), \
    (9, 1, 2), (10, NULL, NULL), (11, 1, NULL)";

const EXPECTED: [(&str, [i64; 11]); 2] =
    [("last", [9, 3, 6, 11, 4, 7, 1, 8, 2, 5, 10]), ("both", [2, 8, 5, 10, 3, 9, 6, 11, 7, 4, 1])];

#[paginated(sort_by = Order, backward, max_offset = 100)]
async fn list(db: &mut Db, is_by_hand: bool, page: PageRequest<Order>) -> anyhow::Result<Vec<Row>> {
    if !is_by_hand {
        return Ok(
            on_any!(db, db => page.fetch(db, |sql| _ = sql.push("SELECT a, b, id FROM t")).await?),
        );
    }
    let keyset = page.keyset(match db {
        Db::Postgres(_) => Dialect::Postgres,
        Db::MySql(_) => Dialect::MySql,
        Db::Sqlite(..) => Dialect::Sqlite,
    })?;
    let value = |part: usize| {
        let (Order::Last(a, b, id) | Order::Both(a, b, id)) = page.after().unwrap();
        [*a, *b, Some(*id)][part].unwrap().to_string()
    };
    let (condition, order) = (keyset.condition(value), keyset.order_by());
    let (limit, offset) = (page.fetch_limit(), page.offset());
    let sql = format!(
        "SELECT a, b, id FROM t WHERE {condition} ORDER BY {order} LIMIT {limit} OFFSET {offset}"
    );
    Ok(on_any!(db, db => sqlx::query_as(AssertSqlSafe(sql)).fetch_all(db).await?))
}

#[tokio::test]
async fn every_database_gives_the_same_order_in_any_column() {
    for (server, mut db) in Db::each().await {
        db.run(TABLE).await;
        db.run(match db {
            Db::Postgres(_) => {
                "CREATE INDEX ON t (a, b DESC NULLS LAST, id); CREATE INDEX ON t (a NULLS FIRST, b, id); \
                 SET enable_seqscan = off; SET enable_bitmapscan = off"
            }
            _ => "CREATE INDEX mixed ON t (a, b DESC, id); CREATE INDEX up ON t (a, b, id)",
        })
        .await;
        for ((name, mut expected), is_by_hand) in
            EXPECTED.into_iter().flat_map(|it| [(it, false), (it, true)])
        {
            for sign in ["", "-"] {
                let target = format!("/?sort={sign}{name}");
                let rows = assert_walk(&target, async |page| {
                    Box::pin(list(&mut db, is_by_hand, page)).await
                })
                .await;
                let ids: Vec<i64> = rows.iter().map(|row| row.2).collect();
                assert_eq!(ids, expected, "{server}, {target}, by hand: {is_by_hand}");
                expected.reverse();
            }
        }
    }
}

#[test]
fn a_keyset_says_where_the_nulls_go() {
    #[paginated(sort(0 = asc_nulls_last, 1 = asc_nulls_first, 2 = desc), columns(0 = "a", 1 = "b", 2 = "id"))]
    fn shown(page: PageRequest<Row>) -> Result<Vec<Row>, api_envelope::BuiltinError> {
        for (dialect, order) in [
            (Dialect::Postgres, r#""a" ASC, "b" ASC NULLS FIRST, "id" DESC"#),
            (Dialect::Sqlite, "`a` ASC NULLS LAST, `b` ASC, `id` DESC"),
            (Dialect::MySql, "`a` IS NULL ASC, `a` ASC, `b` ASC, `id` DESC"),
        ] {
            let keyset = page.keyset(dialect)?;
            assert_eq!(keyset.order_by(), order);
            let places: Vec<_> =
                keyset.columns().iter().map(|column| column.nulls_last()).collect();
            assert_eq!(places, [Some(true), Some(false), None]);
        }
        Ok(Vec::new())
    }
    shown("/".parse().unwrap()).unwrap();
}

#[test]
fn a_cursor_belongs_to_the_place_of_the_nulls() {
    macro_rules! with {
        ($direction:ident) => {{
            #[paginated(sort(0 = $direction))]
            fn list(page: PageRequest<Option<u8>>) -> Vec<(Option<u8>,)> {
                if page.after().is_some() { Vec::new() } else { vec![(Some(1),), (Some(2),)] }
            }
            list as fn(_) -> _
        }};
    }
    let lists = [with!(asc), with!(asc_nulls_first), with!(asc_nulls_last)];
    for (own, list) in lists.iter().enumerate() {
        let cursor = super::call(list, "/?limit=1").unwrap().next_cursor().unwrap().to_owned();
        let opens = lists.map(|other| super::call(other, &format!("/?cursor={cursor}")).is_ok());
        assert_eq!(opens, [0, 1, 2].map(|at| at == own));
    }
}

/// With the NULLs against the database's habit, no page reads much more than its own rows, the first included.
#[tokio::test]
async fn each_page_finds_its_place_in_the_index() {
    type Key = (Option<String>, i64);
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = Key)]
    enum ByName {
        #[sort(by(0 = asc_nulls_last, 1 = asc), columns(0 = "name", 1 = "id"), reversible)]
        Last(Option<String>, i64),
        #[sort(by(0 = asc_nulls_first, 1 = asc), columns(0 = "name", 1 = "id"), reversible)]
        First(Option<String>, i64),
    }
    #[paginated(sort_by = ByName, default_limit = 20, max_limit = 3000)]
    async fn by_name(
        db: &mut Db,
        is_finished: bool,
        page: PageRequest<ByName>,
    ) -> sqlx::Result<Vec<Key>> {
        const SELECT: &str = "SELECT name, id, body FROM t WHERE owner = ";
        let sql = AssertSqlSafe(format!(
            "{SELECT}{}",
            if matches!(db, Db::MySql(_)) { "?" } else { "$1" }
        ));
        on_any!(db, db => match is_finished {
            true => page.fetch_query(db, sqlx::query_as(sql).bind(1_i64)).await,
            false => page.fetch(db, |sql| _ = sql.push(SELECT).push_bind(1_i64)).await,
        })
    }
    let mut dear = Vec::new();
    for (server, mut db) in Db::each().await {
        db.run(&format!(
            "CREATE TABLE t (id bigint PRIMARY KEY, name varchar(20), owner bigint, body text); \
             INSERT INTO t SELECT i + 3000 * owner, CASE WHEN i % 2 = 0 THEN concat('name ', i) END, owner, 'some text' \
             FROM {}, (SELECT 0 AS owner UNION SELECT 1 UNION SELECT 2 UNION SELECT 3) AS owners; \
             CREATE INDEX by_name ON t (owner, name, id)",
            numbers()
        ))
        .await;
        let mut sorts = ["last", "-last"];
        if let Db::Postgres(_) = db {
            sorts = ["first", "-first"];
            db.run("CREATE INDEX by_name_first ON t (owner, name NULLS FIRST, id)").await;
        }
        db.begin_counting("t").await;
        // SQLite counts steps, about ten for each row.
        let most = if let Db::Sqlite(..) = db { 1500 } else { 150 };
        for (sort, is_finished) in sorts.into_iter().flat_map(|it| [(it, false), (it, true)]) {
            let mut page = async |query: String| {
                let page = format!("/?sort={sort}&{query}").parse().unwrap();
                db.measure(async |db| Box::pin(by_name(db, is_finished, page)).await.unwrap()).await
            };
            let mut costs = vec![page(String::new()).await.1];
            for depth in [700, 1490, 2200] {
                let start = page(format!("limit={depth}")).await.0;
                costs.push(page(format!("cursor={}", start.next_cursor().unwrap())).await.1);
            }
            if costs.iter().any(|cost| *cost > most) {
                dear.push(format!("{server}, {sort}, finished: {is_finished}: {costs:?}"));
            }
        }
    }
    assert!(dear.is_empty(), "{}", dear.join("\n"));
}

#[tokio::test]
async fn a_constant_that_an_outer_join_can_make_null_is_sorted_by() {
    type Key = (Option<String>, i64);
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = Key)]
    enum Liked {
        #[sort(by(0 = asc_nulls_last, 1 = asc), columns(0 = "k", 1 = "id"))]
        Last(Option<String>, i64),
        #[sort(by(0 = asc_nulls_first, 1 = asc), columns(0 = "k", 1 = "id"))]
        First(Option<String>, i64),
    }
    #[paginated(sort_by = Liked, backward, max_offset = 9)]
    async fn liked(db: &mut Db, select: &str, page: PageRequest<Liked>) -> sqlx::Result<Vec<Key>> {
        let Db::MySql(db) = db else { unreachable!() };
        let query = sqlx::query_as(AssertSqlSafe(select));
        let query = if select.ends_with('?') { query.bind(0) } else { query };
        page.fetch_query(db, query).await
    }
    for (server, mut db) in
        Db::each().await.into_iter().filter(|(_, db)| matches!(db, Db::MySql(_)))
    {
        db.run(
            "CREATE TABLE p (id bigint PRIMARY KEY); INSERT INTO p VALUES (1), (2), (3), (4), (5); \
             CREATE TABLE fav (id bigint PRIMARY KEY); INSERT INTO fav VALUES (2), (4)",
        )
        .await;
        for select in [
            "SELECT z.k, p.id FROM p LEFT JOIN (SELECT id, 'yes' AS k FROM fav) z ON z.id = p.id",
            "SELECT z.k, p.id FROM p LEFT JOIN (SELECT id, \"yes\" k FROM fav) z ON z.id = p.id WHERE p.id > ?",
            "SELECT k, p.id FROM (SELECT id, lower('Y') AS k FROM fav) z RIGHT OUTER JOIN p ON z.id = p.id",
            "WITH z AS (SELECT id, 'y' AS k FROM fav) SELECT z.k, p.id FROM p LEFT JOIN z ON z.id = p.id",
            "SELECT concat(z.own) AS k, id FROM p LEFT JOIN (SELECT id, TRUE AS own FROM fav) z USING (id)",
            "SELECT * FROM (SELECT z.own AS k, id FROM p LEFT JOIN (SELECT id, 'y' AS own FROM fav) z USING (id)) AS w",
            "WITH z(id, k) AS (SELECT id, 'y' FROM fav) SELECT z.k, p.id FROM p LEFT JOIN z ON z.id = p.id",
            "WITH z(id, k) AS (SELECT id, 'y' AS other FROM fav) SELECT k, id FROM p LEFT JOIN z USING (id)",
            "SELECT k, p.id FROM p LEFT JOIN (SELECT CASE WHEN 1 THEN 'y' END k, id AS own FROM fav) z ON own = p.id",
            "SELECT k, id FROM p LEFT JOIN (SELECT id, 'y' FROM fav) AS z (id, k) USING (id)",
            "SELECT k AS `k?`, id, (SELECT max(id) FROM fav) AS top FROM p LEFT JOIN (SELECT id, 'y' AS k FROM fav) z USING (id)",
        ] {
            // MariaDB 10.11 has no list of columns after the name of a subquery.
            if server == "MariaDB" && select.contains("AS z (id, k)") {
                continue;
            }
            for (sort, expected) in [("last", [2, 4, 1, 3, 5]), ("first", [1, 3, 5, 2, 4])] {
                println!("{server}, {sort}: {select}");
                let target = format!("/?sort={sort}");
                let rows =
                    assert_walk(&target, async |page| Box::pin(liked(&mut db, select, page)).await)
                        .await;
                assert_eq!(rows.iter().map(|row| row.1).collect::<Vec<_>>(), expected);
            }
        }
    }
}
