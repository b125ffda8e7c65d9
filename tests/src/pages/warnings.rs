//! Lists that work, and that get one warning.

use api_envelope::{PageRequest, paginated};
use sqlx::{MySqlConnection, PgConnection, SqliteConnection};

use super::{
    Item,
    origins::{Row, mysql, postgres},
    selects::in_sqlite,
};
use crate::support::{databases, logs};

/// The warnings of the function with this name.
fn warnings(handler: &str) -> Vec<String> {
    let mut lines = logs::containing(&format!("handler=\"{handler}\""));
    lines.retain(|line| line.contains("WARN"));
    lines
}

/// Asks a function of its own for one page of this SELECT, twice. Gives the ids, and what it was warned of.
macro_rules! twice {
    ($name:ident, $db:ident: $connection:ty, $select:expr) => {{
        #[paginated(sort(grade = desc, id = asc))]
        async fn $name(
            db: &mut $connection,
            select: &str,
            page: PageRequest<(i32, i32)>,
        ) -> sqlx::Result<Vec<Row>> {
            page.fetch(db, |sql| _ = sql.push(select)).await
        }
        logs::start();
        $name(&mut $db, $select, "/".parse().unwrap()).await.unwrap();
        let page = $name(&mut $db, $select, "/".parse().unwrap()).await.unwrap();
        (page.map(|row| row.id).into_items(), warnings(stringify!($name)))
    }};
}

#[tokio::test]
async fn a_row_that_a_join_gives_twice_is_sent_with_one_warning() {
    let mut db = in_sqlite().await;
    let join = "SELECT t.* FROM t JOIN t AS peer ON peer.grade = t.grade WHERE t.id IN (4, 6, 14)";
    let (ids, warned) = twice!(joined_to_many, db: SqliteConnection, join);
    assert_eq!((ids, warned.len()), (vec![6, 6, 14, 4], 1));
    assert!(
        warned[0].contains("not unique") && warned[0].contains("`sort(grade = desc, id = asc)`")
    );
    assert!(twice!(tied_in_part, db: SqliteConnection, "SELECT * FROM t").1.is_empty());
}

#[tokio::test]
async fn a_tie_is_judged_by_the_rows_and_not_by_their_rounded_keys() {
    #[paginated(sort(id = asc))]
    async fn rounded_to_tens(
        db: &mut SqliteConnection,
        page: PageRequest<i32>,
    ) -> sqlx::Result<Vec<Row>> {
        let mut rows: Vec<Row> = page.fetch(db, |sql| _ = sql.push("SELECT * FROM t")).await?;
        rows.iter_mut().for_each(|row| row.id -= row.id % 10);
        Ok(rows)
    }
    logs::start();
    rounded_to_tens(&mut in_sqlite().await, "/?limit=6".parse().unwrap()).await.unwrap();
    assert!(warnings("rounded_to_tens").is_empty());
}

#[test]
fn a_body_with_no_fetch_is_warned_of_a_tie_in_its_keys() {
    #[paginated(default_limit = 4)]
    fn tied_by_hand(ids: &[u64], _: PageRequest<u64>) -> Vec<Item> {
        ids.iter().map(|id| Item { id: *id }).collect()
    }
    logs::start();
    for (ids, count) in [(&[5, 4, 3, 2, 1, 1][..], 0), (&[5, 4, 4, 2, 1], 1), (&[2, 2], 1)] {
        assert_eq!(
            tied_by_hand(ids, "/".parse().unwrap()).unwrap().items().len(),
            ids.len().min(4)
        );
        assert_eq!(warnings("tied_by_hand").len(), count);
    }
}

#[tokio::test]
async fn a_limit_that_is_left_in_the_select_holds_and_is_named_once() {
    macro_rules! assert_named {
        ($name:ident, $db:ident: $connection:ty, $select:literal, $clause:literal) => {
            let (ids, warned) = twice!($name, $db: $connection, $select);
            assert!(ids == [2, 6, 4] && warned.len() == 1 && warned[0].contains($clause), "{ids:?} {warned:?}");
        };
    }
    let mut db = in_sqlite().await;
    assert_named!(limited, db: SqliteConnection, "SELECT * FROM t ORDER BY id limit /* top */ 3", "`LIMIT 3`");
    assert_named!(limited_by_sum, db: SqliteConnection, "SELECT * FROM t ORDER BY id LIMIT (1 + 2)", "`LIMIT (…)`");
    assert_named!(offset_only, db: SqliteConnection, "SELECT * FROM t ORDER BY id DESC LIMIT -1 OFFSET 5", "`OFFSET 5`");
    for server in databases::postgres() {
        let mut db = postgres::connect(&server).await;
        assert_named!(fetch_first, db: PgConnection, "SELECT * FROM t ORDER BY id FETCH FIRST 3 ROWS ONLY", "`FETCH FIRST`");
        assert_named!(in_parentheses, db: PgConnection, "(SELECT * FROM t ORDER BY id LIMIT 3)", "`LIMIT 3`");
    }
    for server in databases::mysql() {
        let mut db = mysql::connect(&server).await;
        assert_named!(limited_from, db: MySqlConnection, "SELECT * FROM t ORDER BY id LIMIT 0, 3", "`LIMIT 0`");
    }
}

#[tokio::test]
async fn a_limit_in_a_subquery_a_string_or_a_name_is_not_the_selects() {
    for server in databases::postgres() {
        let mut db = postgres::connect(&server).await;
        for select in [
            "SELECT * FROM (SELECT * FROM t ORDER BY id LIMIT 3) AS top",
            "WITH top AS (SELECT * FROM t LIMIT 3) SELECT * FROM top",
            "(SELECT * FROM t LIMIT 1) UNION (SELECT * FROM t ORDER BY id DESC LIMIT 1)",
            "SELECT * FROM t WHERE name <> 'x LIMIT 5' AND name <> $$ LIMIT 5 $$ -- LIMIT 5",
            "SELECT *, 1 AS \"limit\", 2 AS offset FROM t /* LIMIT 5 */",
            "SELECT * FROM (SELECT *, 9 AS limit FROM t) AS t WHERE t.limit > 5 AND t.limit - 1 > 0",
            "SELECT * FROM t LIMIT ALL OFFSET 0",
        ] {
            assert_eq!(twice!(not_limited, db: PgConnection, select).1, [""; 0], "{select}");
        }
    }
}

#[tokio::test]
async fn an_orm_is_warned_of_its_limit_and_its_ties() {
    use diesel::{connection::SimpleConnection, prelude::*};

    diesel::table! { t { id -> BigInt } }

    #[paginated(sort(0 = asc), columns(0 = "id"))]
    fn through_diesel(
        db: &mut diesel::SqliteConnection,
        page: PageRequest<i64>,
    ) -> QueryResult<Vec<(i64,)>> {
        page.load(db, t::table.order(t::id).limit(3))
    }
    logs::start();
    let mut db = diesel::SqliteConnection::establish(":memory:").unwrap();
    db.batch_execute("CREATE TABLE t (id); INSERT INTO t VALUES (1), (1), (2), (3)").unwrap();
    for _ in 0..2 {
        assert_eq!(
            through_diesel(&mut db, "/".parse().unwrap()).unwrap().items(),
            [(1,), (1,), (2,)]
        );
    }
    let warned = warnings("through_diesel");
    assert!(
        warned.len() == 2 && warned[0].contains("`LIMIT ?`") && warned[1].contains("not unique")
    );
}
