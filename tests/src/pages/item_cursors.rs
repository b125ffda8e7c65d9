//! A cursor for each item of a page.

use api_envelope::{Batch, Page, PageError, PageRequest, paginated};
use sqlx::SqlitePool;

use crate::support::databases;

type Row = (Option<f64>, i64);
type Change<'a> = &'a dyn Fn(Vec<Row>) -> Batch<Row>;

#[paginated(sort(0 = desc, 1 = asc), columns(0 = "score", 1 = "id"), backward)]
async fn scores(
    db: &SqlitePool,
    change: Change<'_>,
    page: PageRequest<Row>,
) -> sqlx::Result<Batch<Row>> {
    Ok(change(page.fetch_query(db, sqlx::query_as("SELECT score, id FROM scores")).await?))
}

async fn filled(rows: &str) -> SqlitePool {
    let setup = format!("CREATE TABLE scores (score real, id); INSERT INTO scores VALUES {rows}");
    databases::sqlite_with(&setup).await
}

async fn page(
    db: &SqlitePool,
    change: Change<'_>,
    cursor: Option<&str>,
    is_backward: bool,
) -> Result<Page<Row>, PageError<sqlx::Error>> {
    let request = PageRequest::builder("scores").cursor(cursor).backward(is_backward);
    scores(db, change, request.build()?.with_item_cursors()).await
}

fn ids(page: &Page<Row>) -> Vec<i64> {
    page.items().iter().map(|row| row.1).collect()
}

fn rounded(rows: Vec<Row>) -> Vec<Row> {
    rows.into_iter().map(|(score, id)| (score.map(f64::round), id)).collect()
}

#[tokio::test]
async fn each_cursor_divides_the_list_at_its_item_whatever_the_handler_does() {
    let db = filled("(1.2, 1), (NULL, 2), (1.4, 3), (1.2, 4), (7, 5), (NULL, 6), (0.9, 7)").await;
    let dropped = |mut rows: Vec<Row>| (rows.retain(|row| row.1 != 4), rows).1;
    let cases: [(Change, &[i64]); 5] = [
        (&Batch::new, &[5, 3, 1, 4, 7, 2, 6]),
        (&|rows| Batch::new(rounded(rows)), &[5, 3, 1, 4, 7, 2, 6]),
        (&|rows| Batch::new(rows).retain(|row| row.1 % 2 == 1), &[5, 3, 1, 7]),
        (&|rows| Batch::new(dropped(rows)), &[5, 3, 1, 7, 2, 6]),
        (&|rows| Batch::new(rounded(dropped(rows))), &[5, 3, 1, 7, 2, 6]),
    ];
    for (change, order) in cases {
        for is_backward in [false, true] {
            let all = page(&db, change, None, is_backward).await.unwrap();
            assert_eq!((&*ids(&all), all.item_cursors().unwrap().len()), (order, order.len()));
            for (at, cursor) in all.item_cursors().unwrap().iter().enumerate() {
                let after = page(&db, change, Some(cursor), false).await.unwrap();
                let before = page(&db, change, Some(cursor), true).await.unwrap();
                assert_eq!((&*ids(&before), &*ids(&after)), (&order[..at], &order[at + 1..]));
            }
        }
    }
}

#[tokio::test]
async fn two_items_that_no_cursor_can_tell_apart_are_refused() {
    let db = filled("(3, 1), (2, 2), (2, 2), (1, 3)").await;
    let error = format!("{:?}", page(&db, &Batch::new, None, false).await.unwrap_err());
    assert!(error.contains("the sort key is not unique"), "{error}");
}

#[test]
fn a_request_from_a_url_can_ask_for_them_and_map_keeps_them() {
    let request: PageRequest<u64> = "/items?limit=3".parse().unwrap();
    let first = super::list(request.with_item_cursors()).unwrap().map(|item| item.id);
    let target = format!("/items?limit=1&cursor={}", first.item_cursors().unwrap()[1]);
    assert_eq!(super::ids(&super::call(super::list::<()>, &target).unwrap()), [298]);
}

#[test]
fn a_page_has_none_unless_they_were_asked_for() {
    let error = super::call(super::list::<()>, "/items").unwrap().item_cursors().unwrap_err();
    assert!(format!("{error:?}").contains("Call `with_item_cursors`"));
}

#[test]
fn an_opaque_list_has_none() {
    #[paginated(opaque)]
    fn files(page: PageRequest<String>) -> Batch<u8> {
        Batch::new(vec![1]).next(page.after().is_none().then(|| "t".to_owned()))
    }
    let error = files(PageRequest::builder("files").build().unwrap().with_item_cursors());
    assert!(format!("{error:?}").contains("an `opaque` list has a token only for the end"));
}
