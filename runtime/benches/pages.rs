//! A whole request for a second page of 20, with a filter, through an axum router. The peer is
//! `Query`, base64 of JSON and `Json`. It gives the same items, and no `link` header.

mod support;

use std::{process::ExitCode, sync::LazyLock};

use api_envelope::{Contract, CursorKeys, PageRequest, paginated};
use axum::{
    Json, Router,
    body::{Body, Bytes, to_bytes},
    extract::{Query, State},
    http::{Request, StatusCode, Uri},
    routing::get,
};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sqlx::{SqlitePool, sqlite::SqlitePoolOptions};
use support::{Goal, batch, compare};
use tokio::runtime::Runtime;
use tower::Service;

const FIRST_PAGE: &str = "/apps?owner=platform&limit=20";
const SELECT: &str = "SELECT id, name, owner, created_at FROM apps WHERE owner = ";

type Key = (i64, i64);

#[derive(Clone, Serialize, sqlx::FromRow)]
struct App {
    id: i64,
    name: String,
    owner: String,
    created_at: i64,
}

/// Newest first, with ties of three.
static APPS: LazyLock<Vec<App>> = LazyLock::new(|| {
    let app = |id: i64| App {
        id,
        name: format!("app-{id}"),
        owner: ["platform", "growth"][id as usize % 2].to_owned(),
        created_at: 1_800_000_000 + id / 3,
    };
    (0..10_000).rev().map(app).collect()
});

fn rows_after(after: Option<Key>, owner: &str, count: usize) -> Vec<App> {
    let start = after.map_or(0, |key| APPS.partition_point(|app| (app.created_at, app.id) >= key));
    APPS[start..].iter().filter(|app| app.owner == owner).take(count).cloned().collect()
}

mod ours {
    use super::*;

    #[derive(Deserialize)]
    pub struct Filter {
        owner: String,
    }

    #[paginated(sort(created_at = desc, id = desc))]
    pub async fn from_memory(page: PageRequest<Key, Filter>) -> Vec<App> {
        rows_after(page.after().copied(), &page.filter().owner, page.fetch_limit())
    }

    macro_rules! from_sqlite {
        ($name:ident) => {
            #[paginated(sort(created_at = desc, id = desc))]
            pub async fn $name(
                State(db): State<SqlitePool>,
                page: PageRequest<Key, Filter>,
            ) -> Result<Vec<App>, StatusCode> {
                let rows =
                    page.fetch(&db, |sql| _ = sql.push(SELECT).push_bind(&page.filter().owner));
                rows.await.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)
            }
        };
    }
    from_sqlite!(from_sqlite);
    from_sqlite!(from_analyzed);
}

mod by_hand {
    use super::*;

    #[derive(Deserialize)]
    pub struct Params {
        owner: String,
        limit: Option<usize>,
        cursor: Option<String>,
    }

    #[derive(Serialize)]
    pub struct List {
        items: Vec<App>,
        #[serde(skip_serializing_if = "Option::is_none")]
        next_cursor: Option<String>,
    }

    impl Params {
        fn read(&self) -> Result<(Option<Key>, usize), StatusCode> {
            let decode =
                |text: &str| serde_json::from_slice(&URL_SAFE_NO_PAD.decode(text).ok()?).ok();
            let after = self.cursor.as_deref().map(|it| decode(it).ok_or(StatusCode::BAD_REQUEST));
            Ok((after.transpose()?, self.limit.unwrap_or(50).clamp(1, 200)))
        }
    }

    fn list(mut items: Vec<App>, limit: usize) -> Json<List> {
        let has_more = items.len() > limit;
        items.truncate(limit);
        let next_cursor = items.last().filter(|_| has_more).and_then(|last| {
            Some(URL_SAFE_NO_PAD.encode(serde_json::to_vec(&(last.created_at, last.id)).ok()?))
        });
        Json(List { items, next_cursor })
    }

    pub async fn from_memory(Query(params): Query<Params>) -> Result<Json<List>, StatusCode> {
        let (after, limit) = params.read()?;
        Ok(list(rows_after(after, &params.owner, limit + 1), limit))
    }

    pub async fn from_sqlite<const IS_COMPILED_ONCE: bool>(
        State(db): State<SqlitePool>,
        Query(params): Query<Params>,
    ) -> Result<Json<List>, StatusCode> {
        const SQL: &str = "SELECT id, name, owner, created_at FROM apps WHERE owner = ? \
            AND (created_at, id) < (?, ?) ORDER BY created_at DESC, id DESC LIMIT ?";
        const ONCE: &str = "SELECT id, name, owner, created_at FROM apps WHERE owner = +? \
            AND (created_at, id) < (+?, +?) ORDER BY created_at DESC, id DESC LIMIT +?";
        let (after, limit) = params.read()?;
        let (created_at, id) = after.unwrap_or((i64::MAX, i64::MAX));
        let query = sqlx::query_as(if IS_COMPILED_ONCE { ONCE } else { SQL });
        let query = query.bind(&params.owner).bind(created_at).bind(id);
        let rows = query.bind(limit as i64 + 1).fetch_all(&db).await;
        Ok(list(rows.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?, limit))
    }
}

async fn database() -> sqlx::Result<SqlitePool> {
    let db = SqlitePoolOptions::new().max_connections(1).connect("sqlite::memory:").await?;
    let schema =
        "CREATE TABLE apps (id INTEGER PRIMARY KEY, name TEXT, owner TEXT, created_at INTEGER);
                  CREATE INDEX newest ON apps (owner, created_at, id)";
    sqlx::raw_sql(schema).execute(&db).await?;
    for App { id, name, owner, created_at } in APPS.iter() {
        let insert = sqlx::query("INSERT INTO apps VALUES (?, ?, ?, ?)").bind(id).bind(name);
        insert.bind(owner).bind(created_at).execute(&db).await?;
    }
    Ok(db)
}

/// One router's second page.
struct SecondPage<'a> {
    runtime: &'a Runtime,
    router: Router,
    uri: Uri,
}

impl<'a> SecondPage<'a> {
    fn of(runtime: &'a Runtime, router: Router) -> Self {
        // As `axum::serve` does, this builds the routes once.
        let mut page =
            Self { runtime, router: router.with_state(()), uri: Uri::from_static(FIRST_PAGE) };
        let first = page.json();
        let cursor = first["next_cursor"].as_str().expect("the list goes on");
        page.uri = format!("{FIRST_PAGE}&cursor={cursor}").parse().expect("a cursor fits a URL");
        page
    }

    fn get(&mut self) -> Bytes {
        let request = Request::get(&self.uri).body(Body::empty()).expect("the request is valid");
        self.runtime.block_on(async {
            let Ok(response) = self.router.call(request).await;
            support::now(to_bytes(response.into_body(), usize::MAX)).expect("the body is in memory")
        })
    }

    fn json(&mut self) -> Value {
        serde_json::from_slice(&self.get()).expect("a page is JSON")
    }
}

fn main() -> ExitCode {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
    let runtime = runtime.expect("a runtime starts");
    let row = |name: &str, goal: Goal, calls: u32, routers: [Router; 2]| {
        let [mut ours, mut peer] = routers.map(|router| SecondPage::of(&runtime, router));
        let [our_page, peer_page] = [ours.json(), peer.json()];
        assert_eq!(our_page["items"], peer_page["items"]);
        assert_eq!(our_page["items"][19]["id"], 9920);
        assert!(our_page["next_cursor"].is_string() && peer_page["next_cursor"].is_string());
        compare(name, goal, || batch(calls, |_| ours.get()), || batch(calls, |_| peer.get()))
    };

    let in_memory = [get(ours::from_memory), get(by_hand::from_memory)]
        .map(|handler| Router::new().route("/apps", handler));
    let keys = CursorKeys::new([7; 32]).expect("32 bytes are enough");
    let layer = Contract::default().cursor_keys(keys).layer();
    let sealed = in_memory.clone().map(|router| router.layer(layer.clone()));
    let db = runtime.block_on(database()).expect("SQLite takes the rows");
    let on_db = |handler| Router::new().route("/apps", handler).with_state(db.clone());
    let in_sqlite = [get(ours::from_sqlite), get(by_hand::from_sqlite::<false>)];
    let once = [get(ours::from_sqlite), get(by_hand::from_sqlite::<true>)];

    let analyzed = runtime.block_on(async {
        let db = database().await?;
        sqlx::raw_sql("ANALYZE").execute(&db).await.map(|_| db)
    });
    let analyzed = analyzed.expect("SQLite takes the rows");
    // It is a function of its own, because a list remembers what it has learned of its database.
    let with_samples = [get(ours::from_analyzed), get(by_hand::from_sqlite::<false>)]
        .map(|handler| Router::new().route("/apps", handler).with_state(analyzed.clone()));

    support::heading();
    let held = [
        row("A second page from memory", Goal::target(1.1).regression_bound(1.25), 2000, in_memory),
        row(
            "A second page, sealed, under the layer",
            Goal::target(1.5).regression_bound(2.1),
            2000,
            sealed,
        ),
        row("A second page from SQLite", Goal::target(1.25), 300, in_sqlite.map(on_db)),
        row("The same, where the peer has `= +?`", Goal::target(1.25), 300, once.map(on_db)),
        row(
            "From SQLite after `ANALYZE`",
            Goal::target(1.25).regression_bound(2.1),
            300,
            with_samples,
        ),
    ];
    if held.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
