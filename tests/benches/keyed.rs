//! A keyed write in one transaction, beside the same with hand-written SQL for its key, which also
//! expires by an index. Keys are random, as clients send them. Both are whole
//! requests to an axum router in this process. Run it with `tests/run -- cargo bench --bench keyed`, or
//! with `tests/release keyed` to time the latest release too.

use std::{
    env,
    error::Error,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Instant,
};

// `tests/release keyed` removes the next line, and gives that name to the latest release.
use api_envelope as released;
use api_envelope::RequestId;
use axum::{Router, body::Body, extract::State};
use http::{HeaderMap, Request};
use sqlx::{MySql, Pool, Postgres, Sqlite, query, raw_sql};
use tower::ServiceExt;
use tracing_subscriber::{layer::Context, prelude::*};

/// How many times its cost on the latest release a write may cost.
const BESIDE_RELEASE: f64 = 1.15;
const BESIDE_HAND_WRITTEN: f64 = 1.5;
const ROUNDS: usize = 31;
const WRITES: u32 = 100;
const PAY: &str = "INSERT INTO bench_payments (cents) VALUES (100)";
const TABLES: &str =
    "CREATE TABLE IF NOT EXISTS bench_payments (cents BIGINT); DROP TABLE IF EXISTS bench_keys;
    CREATE TABLE bench_keys (name VARCHAR(64) PRIMARY KEY, response TEXT, expires_at BIGINT);
    CREATE INDEX bench_keys_expiry ON bench_keys (expires_at)";

static STATEMENTS: AtomicUsize = AtomicUsize::new(0);

/// Counts the statements that sqlx logs.
struct Counter;

impl<S: tracing::Subscriber> tracing_subscriber::Layer<S> for Counter {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        STATEMENTS.fetch_add(usize::from(event.metadata().target() == "sqlx::query"), Relaxed);
    }
}

/// The router of one version of the crate.
macro_rules! keyed {
    ($version:ident, $database:ty, $pool:expr) => {{
        async fn pay(mut tx: $version::Transaction<$database>) -> &'static str {
            query(PAY).execute(&mut *tx).await.expect("the payment");
            "paid"
        }
        let store = $version::store::SqlStore::new($pool.clone()).await?;
        let keys = $version::Idempotency::transactional(store, |_| Some("user".into()));
        Router::new().fallback(pay).layer(keys)
    }};
}

/// Our router, the hand-written one, and that of the release.
macro_rules! routers {
    ($database:ty, $pool:expr, $claim:literal, $store:literal) => {{
        async fn by_hand(State(pool): State<Pool<$database>>, headers: HeaderMap) -> &'static str {
            let key: &str = headers["idempotency-key"].to_str().expect("a key");
            let mut tx = pool.begin().await.expect("a transaction");
            assert_eq!(
                query($claim)
                    .bind(key)
                    .bind(chrono::Utc::now().timestamp_millis() + 86_400_000)
                    .execute(&mut *tx)
                    .await
                    .expect("the claim")
                    .rows_affected(),
                1
            );
            query(PAY).execute(&mut *tx).await.expect("the payment");
            query($store).bind("paid").bind(key).execute(&mut *tx).await.expect("the record");
            tx.commit().await.expect("the commit");
            "paid"
        }
        let pool: Pool<$database> = $pool;
        raw_sql(TABLES).execute(&pool).await?;
        [
            keyed!(api_envelope, $database, pool),
            Router::new().fallback(by_hand).with_state(pool.clone()),
            keyed!(released, $database, pool),
        ]
    }};
}

async fn call(app: &Router, key: &str) -> Result<(), Box<dyn Error>> {
    let response = app
        .clone()
        .oneshot(Request::post("/").header("idempotency-key", key).body(Body::empty())?)
        .await?;
    assert_eq!(axum::body::to_bytes(response.into_body(), 1000).await?, "paid");
    Ok(())
}

/// Microseconds for each write.
async fn time(app: &Router) -> Result<f64, Box<dyn Error>> {
    let start = Instant::now();
    for _ in 0..WRITES {
        call(app, &format!("{:032x}", fastrand::u128(..))).await?;
    }
    Ok(start.elapsed().as_secs_f64() * 1e6 / f64::from(WRITES))
}

/// Prints the median round. It passes within its regression bound, or with none within its target.
async fn compare(
    name: &str,
    ours: &Router,
    peer: &Router,
    target: f64,
    regression_bound: Option<f64>,
) -> Result<bool, Box<dyn Error>> {
    let mut rounds: Vec<[f64; 2]> = Vec::new();
    for _ in 0..ROUNDS {
        rounds.push([time(ours).await?, time(peer).await?]);
    }
    rounds.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    let [ours, peer] = rounds[ROUNDS / 2];
    let ratio = ours / peer;
    let missed = if ratio > target { ", missed" } else { "" };
    let bound =
        regression_bound.map(|bound| format!(", regression bound {bound}")).unwrap_or_default();
    println!(
        "{name}: {ours:.0} µs beside {peer:.0} µs, ratio {ratio:.2}, target {target}{missed}{bound}"
    );
    Ok(ratio <= regression_bound.unwrap_or(target))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let file = sqlx::sqlite::SqliteConnectOptions::new()
        .filename(folder.path().join("db"))
        .create_if_missing(true);
    let file = file.pragma("journal_mode", "WAL").pragma("synchronous", "NORMAL");
    let mysql = async |url: String| -> Result<[Router; 3], sqlx::Error> {
        Ok(routers!(
            MySql,
            Pool::connect(&url).await?,
            "INSERT IGNORE INTO bench_keys (name, expires_at) VALUES (?, ?)",
            "UPDATE bench_keys SET response = ? WHERE name = ?"
        ))
    };
    let postgres = routers!(
        Postgres,
        Pool::connect(&env::var("TEST_POSTGRES_URL")?).await?,
        "INSERT INTO bench_keys (name, expires_at) VALUES ($1, $2) ON CONFLICT DO NOTHING",
        "UPDATE bench_keys SET response = $1 WHERE name = $2"
    );
    let sqlite = routers!(
        Sqlite,
        Pool::connect_with(file).await?,
        "INSERT OR IGNORE INTO bench_keys (name, expires_at) VALUES (?, ?)",
        "UPDATE bench_keys SET response = ? WHERE name = ?"
    );
    // Each has its regression bound beside the hand-written router, if it can miss the target. SQLite has no
    // network, so there the claim's own commit is a larger part of the whole.
    let mut all: Vec<(&str, [Router; 3], Option<f64>)> = vec![
        ("PostgreSQL", postgres, None),
        ("MariaDB", mysql(env::var("TEST_MARIADB_URL")?).await?, None),
        ("SQLite", sqlite, Some(2.0)),
    ];
    if let Ok(url) = env::var("TEST_MYSQL_URL") {
        all.push(("MySQL", mysql(url).await?, Some(2.0)));
    }
    let mut is_met = true;
    for (name, [ours, by_hand, on_release], bound) in &all {
        let beside = format!("{name}, beside hand-written SQL");
        is_met &= compare(&beside, ours, by_hand, BESIDE_HAND_WRITTEN, *bound).await?;
        if env::args().any(|argument| argument == "--beside-release") {
            let name = format!("{name}, beside the release");
            is_met &= compare(&name, ours, on_release, BESIDE_RELEASE, None).await?;
        }
    }
    tracing_subscriber::registry().with(Counter).init();
    for (name, [ours, ..], _) in &all {
        let key = RequestId::new();
        call(ours, key.as_str()).await?;
        // The first may start the removal of expired rows.
        tokio::time::sleep(std::time::Duration::from_millis(100)).await;
        STATEMENTS.store(0, Relaxed);
        call(ours, key.as_str()).await?;
        println!("{name}: statements for a replay: {}", STATEMENTS.load(Relaxed));
        is_met &= STATEMENTS.load(Relaxed) == 1;
    }
    if is_met { Ok(()) } else { Err("a target was missed".into()) }
}
