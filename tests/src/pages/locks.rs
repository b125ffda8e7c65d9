//! A SELECT that locks its rows.

use std::time::Duration;

use api_envelope::{Page, PageRequest, assert_walk, paginated};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::{
    origins::mysql,
    selects::{FROM_THREE, failure, in_sqlite, on_mysql, on_postgres, on_sqlite},
};
use crate::support::databases;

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

mod queue {
    use sea_orm::entity::prelude::*;

    #[derive(Clone, Debug, DeriveEntityModel)]
    #[sea_orm(table_name = "queue")]
    pub struct Model {
        #[sea_orm(primary_key)]
        pub id: i32,
        pub due: i32,
    }

    #[derive(Clone, Copy, Debug, EnumIter, DeriveRelation)]
    pub enum Relation {}

    impl ActiveModelBehavior for ActiveModel {}
}

#[paginated(sort(1 = asc, 0 = asc), columns(0 = "id", 1 = "due"), default_limit = 3)]
async fn due_first(
    url: &str,
    is_sea: bool,
    page: PageRequest<(i32, i32)>,
) -> anyhow::Result<Vec<(i32, i32)>> {
    use sea_orm::{EntityTrait, QuerySelect};

    if is_sea {
        let db = sea_orm::Database::connect(url).await?;
        return Ok(page.all(&db, queue::Entity::find().lock_exclusive().into_tuple()).await?);
    }
    let mut db = PgConnection::connect(url).await?;
    Ok(page
        .fetch(&mut db, |sql| _ = sql.push("SELECT id, due, due AS page FROM queue FOR UPDATE"))
        .await?)
}

/// Walks ten rows. Another transaction holds `change` until the page with this number waits for it.
async fn walk_past(
    url: &str,
    is_sea: bool,
    number: usize,
    change: &str,
) -> Result<Vec<i32>, String> {
    let mut other = PgConnection::connect(url).await.unwrap();
    let table = "DROP TABLE IF EXISTS queue; CREATE TABLE queue AS SELECT id, id * 10 AS due FROM generate_series(1, 10) AS id";
    sqlx::raw_sql(table).execute(&mut other).await.unwrap();
    let (mut ids, mut cursor) = (Vec::new(), String::new());
    for at in 0.. {
        if at == number {
            sqlx::raw_sql(AssertSqlSafe(format!("BEGIN; {change}")))
                .execute(&mut other)
                .await
                .unwrap();
        }
        let commit = async {
            let waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))";
            while at == number
                && sqlx::query_scalar::<_, i64>(waiting).fetch_one(&mut other).await.unwrap() == 0
            {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
            if at == number {
                sqlx::raw_sql("COMMIT").execute(&mut other).await.unwrap();
            }
        };
        let page = due_first(url, is_sea, format!("/?cursor={cursor}").parse().unwrap());
        let both =
            tokio::time::timeout(Duration::from_secs(60), async { tokio::join!(page, commit) });
        let page: Page<(i32, i32)> =
            both.await.expect("the page never waited").0.map_err(|error| error.to_string())?;
        ids.extend(page.items().iter().map(|row| row.0));
        let Some(next) = page.next_cursor() else { break };
        cursor = next.to_owned();
    }
    Ok(ids)
}

#[tokio::test]
async fn a_row_that_moves_while_the_page_waits_for_it_takes_no_others_along() {
    for server in databases::postgres() {
        let url = server.new_database().await;
        for is_sea in [false, true] {
            for (page, change, expected) in [
                (0, "due = 85 WHERE id = 3", [1, 2, 4, 5, 6, 7, 8, 3, 9, 10]),
                (0, "due = 35 WHERE id = 3", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]),
                (0, "due = 5 WHERE id = 3", [3, 1, 2, 4, 5, 6, 7, 8, 9, 10]),
                (0, "due = 999 WHERE id = 1", [2, 3, 4, 5, 6, 7, 8, 9, 10, 1]),
                (0, "due = due", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]),
                (0, "due = due + 1 WHERE id < 4", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]),
                (1, "due = 95 WHERE id = 6", [1, 2, 3, 4, 5, 7, 8, 9, 6, 10]),
                (3, "due = due + 999 WHERE id = 10", [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]),
            ] {
                let walk =
                    walk_past(&url, is_sea, page, &format!("UPDATE queue SET {change}")).await;
                assert_eq!(walk, Ok(expected.to_vec()), "{change}");
            }
            for (page, change) in [(0, "id IN (2, 3)"), (1, "id IN (4, 7)")] {
                let change = format!("UPDATE queue SET due = due + 999 WHERE {change}");
                let error = walk_past(&url, is_sea, page, &change).await.unwrap_err();
                assert!(error.contains("another transaction changed the sort values"), "{error}");
            }
        }
    }
}
