//! The time of a second page of 20 from 200,000 rows, beside the one query that a careful user would write.
//!
//! Our side also reads the request and issues a cursor. The peer only runs its query, on the same
//! connection. The rows of `fetch_query` and of the adapters in `examples` have `fetch` as their peer.
//!
//! Run it with `tests/run -- cargo bench --bench cost`. Words after `--` pick rows by their names.

mod by_diesel;
mod by_outside;
mod by_sea_orm;
mod by_sqlx;
#[allow(dead_code)]
#[path = "../../../runtime/benches/support/mod.rs"]
mod support;

use std::{cell::RefCell, env, fmt::Debug, process::ExitCode, sync::LazyLock};

use anyhow::Context;
use api_envelope::{Page, PageError, PageRequest};
use sqlx::{AssertSqlSafe, Connection, MySqlConnection, PgConnection, SqliteConnection};
use support::{Goal, batch};
use tokio::runtime::{Builder, Runtime};

const TARGET: Goal = Goal::target(1.3);
const BESIDE_FETCH: Goal = Goal::target(1.1);

/// `t` has ties of 3, and `name` is unique. `g` and `team` make the same 2,000 groups of unequal sizes.
const TABLES: &str = "DROP TABLE IF EXISTS cost_rows; DROP TABLE IF EXISTS cost_digits;
    CREATE TABLE cost_digits (n bigint);
    INSERT INTO cost_digits VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9);
    CREATE TABLE cost_rows (id bigint PRIMARY KEY, t bigint NOT NULL, name varchar(40) NOT NULL,
        owner bigint NOT NULL, g bigint NOT NULL, team varchar(40) NOT NULL, body varchar(80) NOT NULL);
    INSERT INTO cost_rows SELECT i, (i - i % 3) / 3, concat('app-', i * 7919 % 200003), i % 2,
        i * i % 100003 % 2000, concat('team-', i * i % 100003 % 2000), 'a row of the usual width, more or less'
    FROM (SELECT 1 + a.n + 10 * b.n + 100 * c.n + 1000 * d.n + 10000 * e.n + 100000 * f.n AS i FROM cost_digits a,
        cost_digits b, cost_digits c, cost_digits d, cost_digits e, cost_digits f WHERE f.n < 2) AS s ORDER BY i;
    CREATE INDEX cost_by_t ON cost_rows (t, id);
    CREATE INDEX cost_by_owner ON cost_rows (owner, t, id);
    CREATE UNIQUE INDEX cost_by_name ON cost_rows (name)";

/// The id, `t`, the name and the body.
type Row = (i64, i64, String, String);
/// A group's `g` and its size.
type Group = (i64, i64);
/// A group's `team` and its size.
type Team = (String, i64);

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_current_thread().enable_all().build().expect("a runtime starts"));

/// One connection, and whether all its rows so far are within their bounds.
struct Bench<Db> {
    name: String,
    db: RefCell<Db>,
    holds: bool,
}

impl<Db> Bench<Db> {
    fn new(server: &str, layer: &str, db: Db) -> Self {
        Self { name: format!("{server}, {layer}"), db: RefCell::new(db), holds: true }
    }

    /// `peer` gives the 21 rows that follow the given one.
    fn row<Key, Item: Debug + PartialEq, Error: Debug>(
        &mut self,
        sort: &str,
        goal: Goal,
        ours: impl AsyncFn(&mut Db, PageRequest<Key>) -> Result<Page<Item>, PageError<Error>>,
        peer: impl AsyncFn(&mut Db, &Item) -> Result<Vec<Item>, Error>,
    ) {
        let name = format!("{}: {sort}", self.name);
        if !support::is_picked(&name) {
            return;
        }
        let ours = |target: &str| {
            let page = target.parse().expect("the request is valid");
            RUNTIME.block_on(ours(&mut self.db.borrow_mut(), page)).expect(&name)
        };
        let first = ours("/rows?limit=20");
        let second = format!("/rows?limit=20&cursor={}", first.next_cursor().expect(&name));
        let peer =
            || RUNTIME.block_on(peer(&mut self.db.borrow_mut(), &first.items()[19])).expect(&name);
        assert_eq!((ours(&second).items(), peer().len()), (&peer()[..20], 21), "{name}");

        self.holds &= compare(&name, goal, || ours(&second), peer);
    }

    /// Both list the same SELECT, `ours` by a finished query or by another adapter.
    fn beside_fetch<Key, Item: Debug + PartialEq, Error: Debug>(
        &mut self,
        query: &str,
        ours: impl AsyncFn(&mut Db, PageRequest<Key>) -> Result<Page<Item>, PageError<Error>>,
        peer: impl AsyncFn(&mut Db, PageRequest<Key>) -> Result<Page<Item>, PageError<Error>>,
    ) {
        let name = format!("{}: {query}", self.name);
        if !support::is_picked(&name) {
            return;
        }
        let request = |target: &str| target.parse().expect("the request is valid");
        let ours = |target: &str| {
            RUNTIME.block_on(ours(&mut self.db.borrow_mut(), request(target))).expect(&name)
        };
        let peer = |target: &str| {
            RUNTIME.block_on(peer(&mut self.db.borrow_mut(), request(target))).expect(&name)
        };
        let second =
            format!("/rows?limit=20&cursor={}", peer("/rows?limit=20").next_cursor().expect(&name));
        assert_eq!(
            (ours(&second).items(), ours(&second).items().len()),
            (peer(&second).items(), 20),
            "{name}"
        );
        self.holds &= compare(&name, BESIDE_FETCH, || ours(&second), || peer(&second));
    }
}

/// Prints a row, and gives whether it is within its bound.
fn compare<A, B>(name: &str, goal: Goal, ours: impl Fn() -> A, peer: impl Fn() -> B) -> bool {
    // PostgreSQL decides after five runs whether to keep a plan. A batch then takes about 15 ms.
    batch(6, |_| ours());
    let calls = (15e6 / batch(6, |_| peer())).clamp(1.0, 300.0) as u32;
    support::compare(name, goal, || batch(calls, |_| ours()), || batch(calls, |_| peer()))
}

/// Makes the rows on a new connection, and gives that.
fn filled<C: Connection>(url: &str, tables: &str, analyze: &'static str) -> anyhow::Result<C>
where
    for<'c> &'c mut C: sqlx::Executor<'c, Database = C::Database>,
{
    RUNTIME.block_on(async {
        let mut db = C::connect(url).await?;
        sqlx::raw_sql(AssertSqlSafe(tables)).execute(&mut db).await?;
        sqlx::raw_sql(analyze).execute(&mut db).await?;
        Ok(db)
    })
}

/// Those that have a row to run. The first server of each kind must be there.
fn servers<const N: usize>(
    all: [(&'static str, &str); N],
) -> anyhow::Result<Vec<(&'static str, String)>> {
    env::var(all[0].1).context("run this through `tests/run --`")?;
    let has_row = |server: &str| {
        let names = ["sqlx", "sea-orm", "diesel", "sqlx 0.8", "tokio-postgres"]
            .map(|layer| sorts::ALL.map(|sort| format!("{server}, {layer}: {sort}")));
        names.iter().flatten().any(|name| support::is_picked(name))
    };
    let url = |(name, variable): (&'static str, &str)| Some((name, env::var(variable).ok()?));
    Ok(all.into_iter().filter(|(name, _)| has_row(name)).filter_map(url).collect())
}

fn main() -> anyhow::Result<ExitCode> {
    let mut holds = true;
    support::heading();
    for (name, url) in servers([
        ("PostgreSQL 15", "TEST_POSTGRES_URL"),
        ("PostgreSQL 18", "TEST_POSTGRES_18_URL"),
    ])? {
        let db: PgConnection = filled(&url, TABLES, "VACUUM ANALYZE cost_rows")?;
        holds &= by_sqlx::postgres(Bench::new(name, "sqlx", db));
        holds &= by_sea_orm::run(name, &url)?;
        holds &= by_diesel::postgres(name, &url)?;
        holds &= by_outside::postgres(name, &url)?;
    }
    for (name, url) in servers([
        ("MariaDB", "TEST_MARIADB_URL"),
        ("MySQL 8", "TEST_MYSQL_8_URL"),
        ("MySQL 9", "TEST_MYSQL_URL"),
    ])? {
        let db: MySqlConnection = filled(&url, TABLES, "ANALYZE TABLE cost_rows")?;
        holds &= by_sqlx::mysql(Bench::new(name, "sqlx", db));
    }
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("cost.db").display().to_string();
    let url = format!("sqlite://{path}?mode=rwc");
    let tables = TABLES.replace("bigint", "INTEGER");
    let db: SqliteConnection = filled(&url, &tables, "PRAGMA journal_mode = WAL")?;
    holds &= by_sqlx::sqlite(Bench::new("SQLite", "sqlx", db));
    holds &= by_sea_orm::run("SQLite", &url)?;
    holds &= by_diesel::sqlite("SQLite", &path)?;
    holds &= by_outside::sqlite("SQLite", &path, &url)?;
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The names of the rows, which each data layer has.
mod sorts {
    pub const UP: &str = "two integers, ascending";
    pub const DOWN: &str = "two integers, descending";
    pub const FILTERED: &str = "two integers, descending, with a filter";
    pub const TEXT: &str = "a unique text";
    pub const COUNT: &str = "a count, in one direction";
    pub const MIXED: &str = "a count, in mixed directions";
    pub const TEAMS: &str = "a count, and then text";
    /// Only sqlx has these three.
    pub const QUERY_AS: &str = "fetch_query of query_as, two integers and a filter";
    pub const MAPPED: &str = "fetch_query with a mapper, two integers and a filter";
    pub const MAPPED_TEXT: &str = "fetch_query with a mapper, a unique text and a filter";
    /// Only the adapters in `examples` have these two.
    pub const OUTSIDE: &str = "outside adapter, two integers and a filter";
    pub const OUTSIDE_TEXT: &str = "outside adapter, a unique text and a filter";
    pub const ALL: [&str; 12] = [
        UP,
        DOWN,
        FILTERED,
        TEXT,
        COUNT,
        MIXED,
        TEAMS,
        QUERY_AS,
        MAPPED,
        MAPPED_TEXT,
        OUTSIDE,
        OUTSIDE_TEXT,
    ];
}
