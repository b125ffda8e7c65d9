//! Lists that keep their own parameters and their own bytes, by `PageRequest::builder`.

use api_envelope::{
    ApiError, Batch, Builtin, BuiltinError, Cause, Contract, Page, PageError, PageRequest, Sort,
    axum::Query, paginated,
};
use axum::{Json, Router, extract::State, handler::Handler, routing::get};
use serde::{Deserialize, Serialize};
use sqlx::{QueryBuilder, Sqlite, SqlitePool};

use crate::support::{databases, get as fetch, serve};

#[derive(Debug, thiserror::Error, ApiError)]
#[error(transparent)]
#[api_error(internal, from(sqlx::Error))]
struct Internal(Cause);

type Answer<T> = Result<Json<T>, PageError<Internal>>;

#[derive(sqlx::FromRow)]
struct Task {
    id: i64,
    name: String,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Task)]
enum TaskSort {
    #[sort(by(id = desc))]
    Id(i64),
    #[sort(by(name = asc, id = asc))]
    Name(String, i64),
}

fn select(sql: &mut QueryBuilder<Sqlite>) {
    sql.push("SELECT id, name FROM tasks");
}

#[paginated(backward, default_limit = 2, max_limit = 3, max_offset = 100)]
async fn by_id(db: &SqlitePool, page: PageRequest<i64>) -> Result<Batch<Task>, Internal> {
    Ok(Batch::new(page.fetch(db, select).await?).total(page.count(db, select).await?))
}

#[paginated(sort_by = TaskSort, default_limit = 2)]
async fn by_choice(db: &SqlitePool, page: PageRequest<TaskSort>) -> Result<Vec<Task>, Internal> {
    Ok(page.fetch(db, select).await?)
}

fn ids(page: &Page<Task>) -> Vec<i64> {
    page.items().iter().map(|task| task.id).collect()
}

#[derive(Deserialize)]
struct Asked {
    top: Option<usize>,
    below: Option<i64>,
    token: Option<String>,
    sort: Option<String>,
    page: Option<std::num::NonZeroUsize>,
    skip: Option<usize>,
}

/// Each exchange is a query, and the whole body or else the status that it must get.
async fn check<T: 'static>(handler: impl Handler<T, SqlitePool>, exchanges: &[(&str, &str)]) {
    let db = databases::sqlite_with(
        "CREATE TABLE tasks (id INTEGER PRIMARY KEY, name);
         INSERT INTO tasks VALUES (1, 'b:x'), (2, 'a'), (3, 'b:x'), (4, 'c')",
    );
    let app = Router::new().route("/", get(handler)).with_state(db.await);
    let base = serve(app.layer(Contract::default().layer())).await;
    for (query, expected) in exchanges {
        let reply = fetch(format!("{base}/?{query}")).await;
        assert_eq!(reply.header("link"), None);
        let answer = if reply.status == 200 { reply.body } else { reply.status.to_string() };
        assert_eq!(answer, *expected, "{query}");
    }
}

#[tokio::test]
async fn a_page_with_a_value_of_the_handlers() {
    #[derive(Serialize)]
    struct Hits {
        hits: Vec<i64>,
        #[serde(rename = "processingTimeMs")]
        took: u64,
        more: bool,
    }
    async fn list(State(db): State<SqlitePool>, Query(asked): Query<Asked>) -> Answer<Hits> {
        let page = by_id(&db, PageRequest::builder("tasks").limit(asked.top).build()?).await?;
        Ok(Json(Hits { hits: ids(&page), took: 12, more: page.next_cursor().is_some() }))
    }
    check(list, &[("", r#"{"hits":[4,3],"processingTimeMs":12,"more":true}"#)]).await;
}

#[derive(Serialize)]
struct List<Token> {
    tasks: Vec<i64>,
    next: Option<Token>,
}

#[tokio::test]
async fn a_token_that_is_a_number() {
    async fn list(State(db): State<SqlitePool>, Query(asked): Query<Asked>) -> Answer<List<i64>> {
        let request = PageRequest::builder("tasks").limit(asked.top).after(asked.below).build()?;
        let page = by_id(&db, request).await?;
        let next = page.next_cursor().and(page.items().last()).map(|task| task.id);
        Ok(Json(List { tasks: ids(&page), next }))
    }
    let exchanges = [
        ("", r#"{"tasks":[4,3],"next":3}"#),
        ("below=3", r#"{"tasks":[2,1],"next":null}"#),
        ("below=99&top=1", r#"{"tasks":[4],"next":4}"#),
        ("below=-9223372036854775808", r#"{"tasks":[],"next":null}"#),
        ("top=0", "400"),
    ];
    check(list, &exchanges).await;
}

#[tokio::test]
async fn a_token_that_holds_the_sort() {
    fn read(token: &str) -> Option<TaskSort> {
        match token.split_once(':')? {
            ("id", id) => id.parse().ok().map(TaskSort::Id),
            ("name", rest) => {
                let (name, id) = rest.rsplit_once(':')?;
                Some(TaskSort::Name(name.to_owned(), id.parse().ok()?))
            }
            _ => None,
        }
    }
    async fn list(
        State(db): State<SqlitePool>,
        Query(asked): Query<Asked>,
    ) -> Answer<List<String>> {
        let damaged = || BuiltinError::new(Builtin::InvalidCursor).with_param("token");
        let key = asked.token.map(|token| read(&token).ok_or_else(damaged)).transpose()?;
        let is_by_name =
            matches!(key, Some(TaskSort::Name(..))) || asked.sort.as_deref() == Some("name");
        let request = PageRequest::builder("tasks").sort(asked.sort.as_deref()).after(key);
        let page = by_choice(&db, request.build()?).await?;
        let next = page.next_cursor().and(page.items().last()).map(|Task { id, name }| {
            if is_by_name { format!("name:{name}:{id}") } else { format!("id:{id}") }
        });
        Ok(Json(List { tasks: ids(&page), next }))
    }
    let exchanges = [
        ("", r#"{"tasks":[4,3],"next":"id:3"}"#),
        ("token=id:3", r#"{"tasks":[2,1],"next":null}"#),
        ("sort=name", r#"{"tasks":[2,1],"next":"name:b:x:1"}"#),
        ("token=name:b:x:1", r#"{"tasks":[3,4],"next":null}"#),
        ("token=name:b:x:1&sort=id", "400"),
        ("token=name:%00:1", "400"),
        ("token=size:1", "400"),
    ];
    check(list, &exchanges).await;
}

#[tokio::test]
async fn a_token_that_leads_backward() {
    #[derive(Serialize)]
    struct Linked {
        prev: Option<String>,
        tasks: Vec<i64>,
        next: Option<String>,
    }
    async fn list(State(db): State<SqlitePool>, Query(asked): Query<Asked>) -> Answer<Linked> {
        let key = |mark: char| asked.token.as_ref()?.strip_prefix(mark)?.parse().ok();
        let request = PageRequest::builder("tasks").after(key('n')).before(key('p'));
        let page = by_id(&db, request.build()?).await?;
        let prev = page.prev_cursor().and(page.items().first()).map(|task| format!("p{}", task.id));
        let next = page.next_cursor().and(page.items().last()).map(|task| format!("n{}", task.id));
        Ok(Json(Linked { prev, tasks: ids(&page), next }))
    }
    let exchanges = [
        ("", r#"{"prev":null,"tasks":[4,3],"next":"n3"}"#),
        ("token=n3", r#"{"prev":"p2","tasks":[2,1],"next":null}"#),
        ("token=p2", r#"{"prev":null,"tasks":[4,3],"next":"n3"}"#),
        ("token=p1", r#"{"prev":"p3","tasks":[3,2],"next":"n2"}"#),
    ];
    check(list, &exchanges).await;
}

#[tokio::test]
async fn a_token_whenever_the_page_is_full() {
    async fn list(State(db): State<SqlitePool>, Query(asked): Query<Asked>) -> Answer<List<i64>> {
        let request = PageRequest::builder("tasks").limit(asked.top).after(asked.below).build()?;
        let page = by_id(&db, request).await?;
        let next = page.items().get(page.limit() - 1).map(|task| task.id);
        Ok(Json(List { tasks: ids(&page), next }))
    }
    let exchanges = [
        ("below=3", r#"{"tasks":[2,1],"next":1}"#),
        ("below=1", r#"{"tasks":[],"next":null}"#),
        ("top=100", r#"{"tasks":[4,3,2],"next":2}"#),
        ("top=100&below=2", r#"{"tasks":[1],"next":null}"#),
    ];
    check(list, &exchanges).await;
}

#[derive(Serialize)]
struct Counted {
    total: Option<u64>,
    results: Vec<i64>,
}

#[tokio::test]
async fn a_limit_of_zero_for_only_the_total() {
    async fn list(State(db): State<SqlitePool>, Query(asked): Query<Asked>) -> Answer<Counted> {
        let request = PageRequest::builder("tasks").limit(asked.top.map(|top| top.max(1)));
        let page = by_id(&db, request.build()?).await?;
        let results = if asked.top == Some(0) { Vec::new() } else { ids(&page) };
        Ok(Json(Counted { total: page.total(), results }))
    }
    let exchanges =
        [("top=0", r#"{"total":4,"results":[]}"#), ("top=1", r#"{"total":4,"results":[4]}"#)];
    check(list, &exchanges).await;
}

#[tokio::test]
async fn page_numbers_or_offsets() {
    async fn list(State(db): State<SqlitePool>, Query(asked): Query<Asked>) -> Answer<Counted> {
        let size = asked.top.unwrap_or(2).min(3);
        let offset =
            asked.page.map(|number| (number.get() - 1).saturating_mul(size)).or(asked.skip);
        let request = PageRequest::builder("tasks").limit(Some(size)).offset(offset);
        let page = by_id(&db, request.build()?).await?;
        Ok(Json(Counted { total: page.total(), results: ids(&page) }))
    }
    let exchanges = [
        ("page=1", r#"{"total":4,"results":[4,3]}"#),
        ("page=2", r#"{"total":4,"results":[2,1]}"#),
        ("page=2&top=100", r#"{"total":4,"results":[1]}"#),
        ("page=9", r#"{"total":4,"results":[]}"#),
        ("skip=1", r#"{"total":4,"results":[3,2]}"#),
        ("page=18446744073709551615", "400"),
    ];
    check(list, &exchanges).await;
}
