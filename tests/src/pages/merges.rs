//! Handlers that merge several fetches, or a fetch and items of their own.

use api_envelope::{PageRequest, assert_walk, paginated};
use sqlx::PgConnection;

use super::{
    origins::{IDS, Row, handler, ids},
    selects::failure,
};
use crate::support::databases;

macro_rules! on_database {
    ($module:ident) => {
        mod $module {
            use super::*;
            use crate::pages::origins::$module::{Db, connect};

            #[tokio::test]
            async fn two_fetches_may_be_merged_but_not_thinned() {
                #[paginated(sort(id = asc))]
                async fn list(
                    db: &mut Db,
                    least: i32,
                    page: PageRequest<i32>,
                ) -> sqlx::Result<Vec<Row>> {
                    let mut rows: Vec<Row> = page
                        .fetch(&mut *db, |sql| _ = sql.push("SELECT * FROM t WHERE grade > 3"))
                        .await?;
                    rows.extend(
                        page.fetch(db, |sql| _ = sql.push("SELECT * FROM t WHERE grade <= 3"))
                            .await?,
                    );
                    rows.sort_by_key(|row| row.id);
                    rows.retain(|row| row.id >= least);
                    Ok(rows)
                }
                for server in databases::$module() {
                    let mut db = connect(&server).await;
                    assert_eq!(
                        ids(assert_walk("/", async |page| list(&mut db, 0, page).await).await),
                        IDS
                    );
                    assert!(
                        failure(async |page| list(&mut db, 9, page).await)
                            .await
                            .contains("more than once and drops rows")
                    );
                }
            }

            #[tokio::test]
            async fn a_merge_that_is_cut_to_the_page_goes_on_though_each_source_has_ended() {
                #[paginated(sort(id = asc), backward)]
                async fn one_by_one(db: &mut Db, page: PageRequest<i32>) -> sqlx::Result<Vec<Row>> {
                    let mut rows: Vec<Row> = Vec::new();
                    for id in [4, 2, 6] {
                        let select = format!("SELECT * FROM t WHERE id = {id}");
                        rows.extend(
                            page.fetch::<_, Row, _>(&mut *db, |sql| _ = sql.push(&select)).await?,
                        );
                    }
                    rows.sort_by_key(|row| if page.is_backward() { -row.id } else { row.id });
                    rows.truncate(page.fetch_limit() - 1);
                    Ok(rows)
                }
                for server in databases::$module() {
                    let mut db = connect(&server).await;
                    assert_eq!(
                        ids(assert_walk("/", async |page| one_by_one(&mut db, page).await).await),
                        [2, 4, 6]
                    );
                    let mut list = handler!(
                        db,
                        paginated(sort(id = asc)),
                        i32,
                        "SELECT * FROM t WHERE id < 5",
                        |mut rows, page| {
                            if page.after().is_none() {
                                rows.insert(0, Row { id: 1, grade: 0, name: String::new() });
                            }
                            rows.truncate(page.fetch_limit() - 1);
                            rows
                        }
                    );
                    let first = list("/?limit=2".parse().unwrap()).await.unwrap();
                    let next = format!("/?limit=2&cursor={}", first.next_cursor().unwrap());
                    let rest = list(next.parse().unwrap()).await.unwrap();
                    assert_eq!(ids([first.into_items(), rest.into_items()].concat()), [1, 2, 4]);
                }
            }

            #[tokio::test]
            async fn two_fetches_may_change_the_case_of_their_keys_but_not_round_them() {
                fn lower(row: &Row) -> String {
                    row.name.to_lowercase()
                }
                fn tens(row: &Row) -> i32 {
                    row.grade / 10 * 10
                }
                macro_rules! merged {
                    ($db:ident, $attribute:meta, $key:ty, $order:expr) => {{
                        #[$attribute]
                        async fn list(
                            db: &mut Db,
                            page: PageRequest<$key>,
                        ) -> sqlx::Result<Vec<Row>> {
                            let mut rows: Vec<Row> = Vec::new();
                            for part in ["id < 9", "id > 9"] {
                                let select = format!(
                                    "SELECT id, name, id * 7 + 1 AS grade FROM t WHERE {part}"
                                );
                                rows.extend(
                                    page.fetch::<_, Row, _>(&mut *db, |sql| _ = sql.push(&select))
                                        .await?,
                                );
                            }
                            rows.sort_by_key($order);
                            Ok(rows)
                        }
                        async |page| list(&mut $db, page).await
                    }};
                }
                for server in databases::$module() {
                    let mut db = connect(&server).await;
                    let list = merged!(db, paginated(sort(name = asc), key = lower), String, lower);
                    assert_eq!(ids(assert_walk("/", list).await), [4, 2, 8, 6, 12, 10, 14, 16]);
                    let list = merged!(db, paginated(sort(grade = asc), key = tens), i32, tens);
                    assert!(failure(list).await.contains("`Batch::map`"));
                }
            }

            #[tokio::test]
            async fn an_item_that_begins_like_the_next_row_is_not_taken_for_it() {
                const SELECT: &str = "SELECT * FROM t WHERE id < 0";
                for server in databases::$module() {
                    let mut db = connect(&server).await;
                    sqlx::raw_sql("INSERT INTO t VALUES (-1, 0, 'xy'), (-2, 0, 'xyz')")
                        .execute(&mut db)
                        .await
                        .unwrap();
                    let list = handler!(
                        db,
                        paginated(sort(name = asc)),
                        String,
                        SELECT,
                        |mut rows, page| {
                            if page.after().is_none() {
                                rows.insert(0, Row { id: 0, grade: 0, name: "x".to_owned() });
                            }
                            rows.truncate(page.fetch_limit());
                            rows
                        }
                    );
                    assert_eq!(ids(assert_walk("/", list).await), [0, -1, -2]);

                    // These end as the rows at their places do, beside one that is its row.
                    sqlx::raw_sql("INSERT INTO t VALUES (-3, 0, 'a')")
                        .execute(&mut db)
                        .await
                        .unwrap();
                    let list = handler!(
                        db,
                        paginated(sort(name = asc)),
                        String,
                        SELECT,
                        |mut rows, page| {
                            for (id, name) in [(1, "bxy"), (2, "cxyz")] {
                                if page.after().is_none_or(|after| after.as_str() < name) {
                                    rows.push(Row { id, grade: 0, name: name.to_owned() });
                                }
                            }
                            rows.sort_by_key(|row| row.name.clone());
                            rows.truncate(page.fetch_limit());
                            rows
                        }
                    );
                    assert_eq!(ids(assert_walk("/", list).await), [-3, 1, 2, -1, -2]);
                }
            }
        }
    };
}

on_database!(postgres);
on_database!(mysql);
on_database!(sqlite);

#[tokio::test]
async fn decimals_of_two_fetches_are_in_the_order_of_their_values() {
    #[paginated(sort(0 = asc), columns(0 = "price"))]
    async fn appended(
        db: &mut PgConnection,
        page: PageRequest<bigdecimal::BigDecimal>,
    ) -> sqlx::Result<Vec<(bigdecimal::BigDecimal,)>> {
        let mut rows = page.fetch(&mut *db, |sql| _ = sql.push("SELECT 16.5 AS price")).await?;
        rows.append(&mut page.fetch(db, |sql| _ = sql.push("SELECT 4.5 AS price")).await?);
        Ok(rows)
    }
    for server in databases::postgres() {
        let mut db: PgConnection = server.connect().await;
        let error = failure(async |page| appended(&mut db, page).await).await;
        assert!(error.contains("Sort the merged items"), "{error}");
    }
}
