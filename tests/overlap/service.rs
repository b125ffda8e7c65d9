//! One replica of an API. `tests/release` builds it on the latest release and on the present crate, so it
//! can use only what that release has.
//!
//! Its arguments are a name for the replica, the URLs of a database and of Redis, and a name for its keys.

mod filters;

use std::{
    collections::HashMap,
    error::Error,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    time::Duration,
};

use api_envelope::{
    ApiError, Contract, CursorKeys, Idempotency, PageRequest, RateLimit, Sort, Success,
    Transaction, axum::Query, caller, paginated, store::SqlStore,
};
use axum::{
    Router,
    extract::State,
    routing::{get, post},
};
use sqlx::Pool;

#[derive(Debug, thiserror::Error, ApiError)]
enum AppError {
    #[error("{0} has declined the payment.")]
    #[api_error(status = 402)]
    Declined(String),

    #[error("database: {0}")]
    #[api_error(internal)]
    Database(#[from] sqlx::Error),
}

#[derive(serde::Serialize, sqlx::FromRow)]
struct Note {
    id: i64,
    title: String,
    stars: Option<i64>,
}

#[derive(serde::Deserialize)]
struct Filter {
    #[serde(default)]
    without: Vec<i64>,
}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = Note)]
enum NoteSort {
    #[sort(by(id = desc))]
    Newest(i64),
    #[sort(by(title = asc, id = desc))]
    Title(String, i64),
    #[sort(by(stars = desc, id = asc))]
    Stars(Option<i64>, i64),
}

/// This key is not what the row holds, so a cursor must carry the stored values too.
fn shouted(note: &Note) -> (String, i64) {
    (note.title.to_uppercase(), note.id)
}

type Order = Query<HashMap<String, String>>;

/// How many handlers have begun that never end.
static HANGING: AtomicUsize = AtomicUsize::new(0);

/// Answers as the query says. The answer names the replica that ran it.
async fn answer(Query(order): Order) -> Result<Success<String>, AppError> {
    let replica = std::env::args().nth(1).unwrap_or_default();
    match order.get("then").map(String::as_str) {
        Some("decline") => Err(AppError::Declined(replica)),
        Some("large") => Ok(Success(replica.repeat(1000))),
        Some("hang") => {
            HANGING.fetch_add(1, SeqCst);
            std::future::pending().await
        }
        _ => Ok(Success(replica)),
    }
}

fn with_settings(keys: Idempotency, name: &str) -> Idempotency {
    keys.name(name)
        .max_keys_per_caller(8)
        .max_response_bytes(1000)
        .fingerprint_headers(["x-account"])
        .store_timeout(Duration::from_secs(20))
}

/// The routes that use the database.
macro_rules! routes {
    ($database:ty, $url:expr, $name:expr) => {{
        #[paginated(sort_by = NoteSort, backward)]
        async fn notes(
            State(db): State<Pool<$database>>,
            page: PageRequest<NoteSort, Filter>,
        ) -> Result<Vec<Note>, AppError> {
            let select = |sql: &mut sqlx::QueryBuilder<$database>| {
                sql.push("SELECT * FROM notes WHERE 1 = 1");
                for id in &page.filter().without {
                    sql.push(" AND id <> ").push_bind(*id);
                }
            };
            Ok(page.fetch(&db, select).await?)
        }

        #[paginated(sort(title = asc, id = desc), key = shouted, backward)]
        async fn titles(
            State(db): State<Pool<$database>>,
            page: PageRequest<(String, i64)>,
        ) -> Result<Vec<Note>, AppError> {
            Ok(page.fetch(&db, |sql| _ = sql.push("SELECT * FROM notes")).await?)
        }

        async fn pay(
            mut tx: Transaction<$database>,
            order: Order,
        ) -> Result<Success<String>, AppError> {
            sqlx::query("INSERT INTO payments VALUES (1)").execute(&mut *tx).await?;
            answer(order).await
        }

        let db = Pool::<$database>::connect($url).await?;
        let keys =
            Idempotency::transactional(SqlStore::new(db.clone()).await?, caller::header("x-user"));
        let secret = CursorKeys::new("a secret of more than thirty-two bytes")?
            .lifetime(Duration::from_secs(600))
            .caller(caller::header("x-user"));
        let lists = Router::new().route("/notes", get(notes)).route("/titles", get(titles));
        Router::new()
            .nest("/open", lists.clone())
            .nest("/sealed", lists.layer(Contract::default().cursor_keys(secret).layer()))
            .route("/table", post(pay).layer(with_settings(keys, $name)))
            .with_state(db)
    }};
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(2).collect();
    let [url, redis_url, name] = &args[..] else { return Err("it takes four arguments".into()) };
    let app: Router = match url.split(':').next() {
        Some("postgres") => routes!(sqlx::Postgres, url, name),
        Some("mysql") => routes!(sqlx::MySql, url, name),
        _ => routes!(sqlx::Sqlite, url, name),
    };

    let config = redis::aio::ConnectionManagerConfig::new().set_response_timeout(None);
    let redis =
        redis::Client::open(&**redis_url)?.get_connection_manager_with_config(config).await?;
    let keys = with_settings(Idempotency::redis(redis.clone(), caller::header("x-user")), name);
    let limiter = RateLimit::redis(redis, caller::header("x-user"))
        .name(name)
        .tier(4, Duration::from_secs(600));
    let app = app
        .route("/redis", post(answer).layer(keys.clone()))
        .route("/moved", post(async || axum::response::Redirect::temporary("/redis")).layer(keys))
        .nest("/filters", filters::routes())
        .route("/hanging", get(async || Success(HANGING.load(SeqCst))))
        .route("/limited", get(answer).layer(limiter))
        .layer(Contract::default().layer());

    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("Serving http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}
