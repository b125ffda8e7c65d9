//! Numbered pages and totals from a database. The differential test walks those too.

use api_envelope::{Batch, Contract, Page, PageRequest, PageStyle, paginated};
use sqlx::QueryBuilder;

use super::work::{Db, on_any};

const TABLE: &str = "CREATE TABLE t (id bigint PRIMARY KEY, owner bigint); \
    INSERT INTO t VALUES (1, 1), (2, 1), (3, 2), (4, 1), (5, 1), (6, 1), (7, 2), (8, 1), (9, 1)";

type Ids = Vec<(i64,)>;

fn request<Key>(query: &str) -> PageRequest<Key> {
    let style = PageStyle::default().page_param("page").offset_param("offset");
    Contract::default().pages(style).page_request(&format!("/?{query}")).unwrap()
}

#[paginated(sort(0 = asc), columns(0 = "id"), default_limit = 3, max_offset = 100, backward)]
async fn list(
    db: &mut Db,
    rest: &str,
    change: fn(Ids) -> Batch<(i64,)>,
    page: PageRequest<i64>,
) -> sqlx::Result<Batch<(i64,)>> {
    on_any!(db, db => {
        let select = |sql: &mut QueryBuilder<_>| {
            sql.push("SELECT id FROM t WHERE owner = ").push_bind(1_i64).push(rest);
        };
        let rows = page.fetch(&mut *db, select).await?;
        Ok(change(rows).total(page.count(db, select).await?))
    })
}

async fn ask(
    db: &mut Db,
    rest: &str,
    change: fn(Ids) -> Batch<(i64,)>,
    query: &str,
) -> Result<Page<(i64,)>, String> {
    Box::pin(list(db, rest, change, request(query))).await.map_err(|error| format!("{error:?}"))
}

fn ids(page: &Page<(i64,)>) -> Vec<i64> {
    page.items().iter().map(|row| row.0).collect()
}

#[tokio::test]
async fn a_page_has_the_rows_of_its_number_and_the_count_of_all() {
    for (server, mut db) in Db::each().await {
        db.run(TABLE).await;
        let mut page =
            async |query: &str| ask(&mut db, " -- a comment", Batch::new, query).await.unwrap();
        let second = page("page=2").await;
        let [next, prev] = [second.next_cursor(), second.prev_cursor()]
            .map(|it| format!("cursor={}", it.unwrap()));
        let back = format!("cursor={}", page("page=30").await.prev_cursor().unwrap());
        for (query, expected) in [
            ("", &[1, 2, 4][..]),
            ("page=2", &[5, 6, 8]),
            ("page=3", &[9]),
            ("page=4", &[]),
            ("offset=1", &[2, 4, 5]),
            ("offset=7", &[]),
            ("offset=100", &[]),
            (&next, &[9]),
            (&prev, &[1, 2, 4]),
            (&back, &[6, 8, 9]),
        ] {
            let page = page(query).await;
            assert_eq!((&*ids(&page), page.total()), (expected, Some(7)), "{server}: {query}");
        }
    }
}

#[tokio::test]
async fn a_count_is_that_of_the_selects_own_rows() {
    for (server, mut db) in Db::each().await {
        db.run(TABLE).await;
        for (rest, total) in [
            (" AND id > 99", 0),
            (" OR id = 3", 8),
            (" GROUP BY id HAVING id > 5", 3),
            (" UNION SELECT 1 UNION SELECT 50", 8),
        ] {
            assert_eq!(
                ask(&mut db, rest, Batch::new, "").await.unwrap().total(),
                Some(total),
                "{server}: {rest}"
            );
        }
    }
}

#[tokio::test]
async fn a_count_refuses_what_a_fetch_refuses() {
    let Db::Sqlite(mut db, _) = Db::sqlite().await else { unreachable!() };
    for (select, cause) in
        [("SELECT 1;", "remove the semicolon"), ("SELECT ?", "the SELECT has no value")]
    {
        let error =
            request::<i64>("").count(&mut db, |sql| _ = sql.push(select)).await.unwrap_err();
        assert!(error.to_string().contains(&format!("page.count: {cause}")), "{error}");
    }
}

#[tokio::test]
async fn a_lock_is_refused_where_it_would_take_the_skipped_rows() {
    for (_, mut db) in Db::each().await.into_iter().filter(|(_, db)| matches!(db, Db::Postgres(_)))
    {
        db.run(TABLE).await;
        assert_eq!(
            ask(&mut db, " FOR UPDATE", Batch::new, "page=1").await.unwrap().total(),
            Some(7)
        );
        let error = ask(&mut db, " FOR UPDATE", Batch::new, "page=2").await.unwrap_err();
        assert!(
            error.contains("`FOR UPDATE` would lock all the rows that a numbered page skips"),
            "{error}"
        );
    }
}

#[tokio::test]
async fn rows_that_are_left_out_do_not_move_the_next_number() {
    let mut db = Db::sqlite().await;
    db.run(TABLE).await;
    let hide: fn(Ids) -> _ = |rows| Batch::new(rows).retain(|row| ![4, 5].contains(&row.0));
    for (query, expected) in [("page=1", &[1, 2][..]), ("page=2", &[6, 8]), ("page=3", &[9])] {
        assert_eq!(ids(&ask(&mut db, "", hide, query).await.unwrap()), expected);
    }
    // A cursor would go on after the second row, and the next number goes on after the third.
    let cut: fn(Ids) -> _ = |rows| Batch::new(rows.into_iter().take(2).collect());
    for query in ["", "page=2"] {
        let error = ask(&mut db, "", cut, query).await.unwrap_err();
        assert!(
            error.contains("has dropped rows at the end") && error.contains("`Batch::retain`"),
            "{error}"
        );
    }
    let pinned: fn(Ids) -> _ = |rows| Batch::new([(0,)].into_iter().chain(rows).collect());
    assert!(
        ask(&mut db, "", pinned, "page=2").await.unwrap_err().contains("adds items of its own")
    );
}

#[tokio::test]
async fn a_page_that_begins_between_two_equal_rows_is_refused() {
    #[paginated(sort(0 = asc), columns(0 = "name"), max_offset = 100)]
    async fn by_name(db: &mut Db, page: PageRequest<String>) -> sqlx::Result<Vec<(String,)>> {
        on_any!(db, db => page.fetch(db, |sql| _ = sql.push("SELECT name FROM names")).await)
    }
    for (server, mut db) in Db::each().await {
        let ty = match db {
            Db::Postgres(_) => {
                db.run("CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level1', deterministic = false)").await;
                "text COLLATE nocase"
            }
            Db::MySql(_) => "varchar(9) COLLATE utf8mb4_general_ci",
            Db::Sqlite(..) => "text COLLATE NOCASE",
        };
        db.run(&format!("CREATE TABLE names (name {ty}); INSERT INTO names VALUES ('a'), ('b'), ('B'), ('c'), ('d')")).await;
        let mut page = async |query| {
            Box::pin(by_name(&mut db, request(query))).await.map_err(|error| error.to_string())
        };
        assert!(
            page("offset=2").await.unwrap_err().contains("the sort key is not unique"),
            "{server}"
        );
        assert_eq!(page("offset=3").await.unwrap().items().len(), 2, "{server}");
    }
}
