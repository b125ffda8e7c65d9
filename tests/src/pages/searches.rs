//! A full-text search on SQLite is sorted by how well each row matches.

use api_envelope::{PageRequest, Sort, assert_walk, paginated};
use sqlx::{AssertSqlSafe, Connection, SqliteConnection};

use super::work::numbers;

#[derive(Clone, Debug, PartialEq, serde::Serialize, sqlx::FromRow)]
struct Hit {
    score: f64,
    id: i64,
    kind: i64,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Hit)]
enum Order {
    #[sort(by(score = asc, id = asc))]
    Best(f64, i64),
    #[sort(by(score = desc, id = asc))]
    Worst(f64, i64),
    #[sort(by(kind = asc, score = desc, id = desc))]
    Kind(i64, f64, i64),
}

/// Each `$` of the SELECT is the word to find, and each `#` is a way to rank.
#[paginated(sort_by = Order, backward)]
async fn search(
    db: &mut SqliteConnection,
    select: &str,
    page: PageRequest<Order>,
) -> sqlx::Result<Vec<Hit>> {
    page.fetch(db, |sql| {
        for part in select.split_inclusive(['$', '#']) {
            sql.push(part.trim_end_matches(['$', '#']));
            match part.chars().last() {
                Some('$') => _ = sql.push_bind("tea"),
                Some('#') => _ = sql.push_bind("bm25(2.0)"),
                _ => {}
            }
        }
    })
    .await
}

async fn notes() -> SqliteConnection {
    let mut db = SqliteConnection::connect("sqlite::memory:").await.unwrap();
    let table = format!(
        "CREATE VIRTUAL TABLE notes USING fts5(body); INSERT INTO notes (rowid, body) \
         SELECT i, iif(i % 3, 'milk', 'tea') || substr(' a b c d', 1, i % 5 * 2) FROM {} WHERE i < 40",
        numbers()
    );
    sqlx::raw_sql(AssertSqlSafe(table)).execute(&mut db).await.unwrap();
    db
}

#[tokio::test]
async fn a_search_is_walked_whole_by_its_rank() {
    let mut db = notes().await;
    for (score, from) in [
        ("rank", "notes WHERE notes MATCH $"),
        ("notes.\"RANK\"", "notes WHERE body match $"),
        ("rank", "notes WHERE notes MATCH $ AND rank MATCH #"),
        ("rank", "notes WHERE notes MATCH $ AND rank = #"),
        ("-rank", "notes WHERE notes = $ AND rank == 'bm25(3.0)'"),
        ("rank", "notes($) WHERE # = rank"),
        ("rank", "(SELECT rank, rowid FROM notes WHERE notes MATCH $ AND rank = #)"),
        ("+rank", "notes($)"),
        ("bm25(notes)", "notes WHERE notes = $"),
        ("bm25(notes, 2.0) * 2", "notes($)"),
    ] {
        let select = format!("SELECT {score} AS score, rowid AS id, rowid % 2 AS kind FROM {from}");
        let sorts = [("best", "1, 2"), ("worst", "1 DESC, 2"), ("kind", "3, 1 DESC, 2 DESC")];
        for (sort, order) in sorts {
            let plain = select.replace('$', "'tea'").replace('#', "'bm25(2.0)'");
            let plain = sqlx::query_as(AssertSqlSafe(format!("{plain} ORDER BY {order}")));
            let expected: Vec<Hit> = plain.fetch_all(&mut db).await.unwrap();
            let target = format!("/?sort={sort}");
            let hits =
                assert_walk(&target, async |page| search(&mut db, &select, page).await).await;
            assert_eq!((&hits, hits.len()), (&expected, 13), "{select} by {order}");
        }
    }
}

#[tokio::test]
async fn a_rank_that_looks_like_any_column_is_refused_with_a_remedy() {
    let mut db = notes().await;
    for from in ["notes($)", "notes($, #)", "notes WHERE notes = $"] {
        let select = format!("SELECT rank AS score, rowid AS id, 0 AS kind FROM {from}");
        let first = search(&mut db, &select, "/?limit=2".parse().unwrap()).await.unwrap();
        let next = format!("/?cursor={}", first.next_cursor().unwrap());
        let error = search(&mut db, &select, next.parse().unwrap()).await.expect_err(from);
        assert!(error.to_string().contains("Search with `MATCH`"), "{error}");
    }
}
