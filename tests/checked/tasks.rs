//! Lists that are written with `query_as!`. The test `pages::finished::checked` compiles this for each database,
//! against the tables that it has made there, and compares what it prints.

use api_envelope::{
    ApiError, Batch, Contract, PageRequest, PageStyle, Sort, assert_walk, paginated,
};
use axum::extract::State;
use sqlx::types::chrono::NaiveDate;

#[cfg(database = "postgres")]
type Pool = sqlx::PgPool;
#[cfg(database = "mysql")]
type Pool = sqlx::MySqlPool;
#[cfg(database = "sqlite")]
type Pool = sqlx::SqlitePool;

struct TaskRow {
    id: i64,
    due: Option<NaiveDate>,
    title: String,
}

#[derive(serde::Deserialize)]
struct Filter {
    owner: i64,
}

#[derive(Debug, thiserror::Error, ApiError)]
#[error("{0}")]
#[api_error(internal)]
struct AppError(#[from] sqlx::Error);

#[derive(Clone, PartialEq, Sort)]
#[sort(of = TaskRow)]
enum TaskSort {
    #[sort(by(due = asc_nulls_last, id = desc), reversible)]
    Due(Option<NaiveDate>, i64),
    #[sort(by(title = asc, id = asc), reversible)]
    Title(String, i64),
}

#[paginated(sort_by = TaskSort, backward, max_offset = 100)]
async fn list_tasks(
    State(db): State<Pool>,
    page: PageRequest<TaskSort, Filter>,
) -> Result<Batch<TaskRow, i64>, AppError> {
    let owner = page.filter().owner;
    // The last name is longer than the 63 bytes that PostgreSQL keeps of one.
    #[cfg(database = "postgres")]
    let query = sqlx::query_as!(
        TaskRow,
        r#"SELECT id AS "id!", due AS "due: NaiveDate",
           title AS "title!: String                                                          "
           FROM tasks WHERE owner = $1"#,
        owner
    );
    #[cfg(database = "mysql")]
    let query = sqlx::query_as!(
        TaskRow,
        "SELECT id AS `id!`, due AS 'due?: NaiveDate', title AS \"title: _\" FROM tasks WHERE owner = ?",
        owner
    );
    #[cfg(database = "sqlite")]
    let query = sqlx::query_as!(
        TaskRow,
        r#"SELECT id "id!", due AS "due: NaiveDate", title FROM tasks WHERE owner = $1 AND $1 > 0"#,
        owner
    );
    let rows = page.fetch_query(&db, query).await?;
    Ok(Batch::new(rows).retain(|row| row.title != "hidden").map(|row| row.id))
}

struct Owner {
    owner: i64,
    tasks: i64,
}

#[paginated(sort(tasks = desc, owner = asc))]
async fn list_owners(
    db: &Pool,
    page: PageRequest<(i64, i64)>,
) -> sqlx::Result<Batch<Owner, [i64; 2]>> {
    let query = sqlx::query_as!(
        Owner,
        r#"SELECT owner AS "owner!", count(*) AS "tasks!: i64" FROM tasks GROUP BY owner"#
    );
    Ok(Batch::new(page.fetch_query(db, query).await?).map(|row| [row.owner, row.tasks]))
}

#[tokio::main]
async fn main() {
    let db = Pool::connect(env!("DATABASE_URL")).await.unwrap();
    for sort in ["due", "-due", "title", "-title"] {
        let target = format!("/tasks?owner=1&sort={sort}");
        println!(
            "{sort} {:?}",
            assert_walk(&target, async |page| list_tasks(State(db.clone()), page).await).await
        );
    }
    println!(
        "owners {:?}",
        assert_walk("/owners", async |page| list_owners(&db, page).await).await
    );

    // A handler's future must be `Send`, which the macro's closure could spoil.
    let contract = Contract::default().pages(PageStyle::default().page_param("page"));
    let _: axum::Router = axum::Router::new()
        .route("/tasks", axum::routing::get(list_tasks))
        .layer(contract.layer())
        .with_state(db);
}
