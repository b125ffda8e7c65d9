//! The store on SQLite.
//!
//! A savepoint shows whether the transaction is still ours, and the connection's commit hook whether
//! anything was committed.

use std::sync::atomic::Ordering::SeqCst;

use sqlx::{
    Error, Executor, SqlSafeStr, SqlStr, Sqlite, SqliteConnection, query,
    sqlite::SqliteTransactionManager as Manager,
};
use sqlx_core::transaction::TransactionManager;

use super::{
    dialect::{
        Answer, Dialect, Renewals, Row, Run, StoreDatabase, Value, bound, ended, failed_commit,
        lost_lease, only_row, sql,
    },
    statements::{Spelling, Statements, TABLE, create_if_missing},
};
use crate::middleware::idempotency::session::{BoxFuture, Ending, Fate, NotCommitted};

const CREATE: &str = "CREATE TABLE IF NOT EXISTS api_envelope_keys_1 (name TEXT PRIMARY KEY, record BLOB NOT NULL, expires_at BIGINT NOT NULL) WITHOUT ROWID; \
    CREATE INDEX IF NOT EXISTS api_envelope_keys_1_expiry ON api_envelope_keys_1 (expires_at);";

/// Overflows, and so stops the statements after it, if the one before it changed no row.
const REQUIRE_A_CHANGE: &str = "SELECT abs(-9223372036854775807 - (changes() = 0))";

struct OnSqlite(Statements);

impl StoreDatabase for Sqlite {
    fn __dialect(connection: &mut SqliteConnection) -> Answer<'_, Box<dyn Dialect<Self>>> {
        Box::pin(async move {
            create_if_missing(connection, |connection, text| connection.execute(text), CREATE)
                .await?;
            let mut statements = Statements::new(&Spelling {
                table: TABLE,
                binds: ["?"; 4],
                now: "CAST((julianday('now') - 2440587.5) * 86400000 AS INTEGER)",
                unlocked: "",
                insert: ["INSERT OR IGNORE", ""],
                sweep: [&format!("DELETE FROM {TABLE} WHERE name IN"), ""],
            });
            let update = statements.finish.as_str();
            statements.finish = sql(format!(
                "RELEASE SAVEPOINT api_envelope; {update}; {REQUIRE_A_CHANGE}; COMMIT"
            ));
            Ok(Box::new(OnSqlite(statements)) as Box<dyn Dialect<Self>>)
        })
    }
}

/// Whether it is `SQLITE_ERROR`, which a missing savepoint, a missing transaction and an overflow give.
fn is_generic(error: &Error) -> bool {
    error.as_database_error().and_then(|error| error.code()).is_some_and(|code| code == "1")
}

/// Notes a commit that the hook has seen. It needs no answer from the connection, which a statement that
/// the handler dropped can keep busy for longer than we wait.
fn note_commit(run: &mut Run) {
    if run.has_committed.load(SeqCst) {
        run.fate.get_or_insert(Fate::Committed);
    }
}

impl Dialect<Sqlite> for OnSqlite {
    fn statements(&self) -> &Statements {
        &self.0
    }

    fn read<'a>(
        &'a self,
        connection: &'a mut SqliteConnection,
        sql: &'a SqlStr,
        values: &'a [Value<'a>],
    ) -> Answer<'a, Option<Row>> {
        Box::pin(async move { only_row(&bound(sql, values).fetch_all(connection).await?) })
    }

    fn change<'a>(
        &'a self,
        connection: &'a mut SqliteConnection,
        sql: &'a SqlStr,
        values: &'a [Value<'a>],
    ) -> Answer<'a, u64> {
        Box::pin(async move { Ok(bound(sql, values).execute(connection).await?.rows_affected()) })
    }

    fn begin<'a>(
        &'a self,
        connection: &'a mut SqliteConnection,
        run: &'a mut Run,
    ) -> Answer<'a, ()> {
        Box::pin(async move {
            if !run.is_write {
                return Manager::begin(
                    connection,
                    Some("BEGIN; SAVEPOINT api_envelope".into_sql_str()),
                )
                .await;
            }
            let has_committed = run.has_committed.clone();
            connection.lock_handle().await?.set_commit_hook(move || {
                has_committed.store(true, SeqCst);
                true
            });
            // A transaction that reads first cannot wait for its turn to write.
            let begin = "BEGIN IMMEDIATE; SAVEPOINT api_envelope";
            Manager::begin(connection, Some(begin.into_sql_str())).await
        })
    }

    fn commit<'a>(
        &'a self,
        connection: &'a mut SqliteConnection,
        run: &'a mut Run,
        ending: Option<Ending<'a>>,
        _: Option<Renewals<'a, Sqlite>>,
    ) -> BoxFuture<'a, Result<(), NotCommitted>> {
        Box::pin(async move {
            note_commit(run);
            let statement = match &ending {
                Some(ending) => bound(&self.0.finish, &Value::of_ending(ending)),
                None => query("RELEASE SAVEPOINT api_envelope; COMMIT"),
            };
            match statement.execute(&mut *connection).await {
                Ok(_) => {
                    // This only tells the driver that the transaction has ended.
                    Manager::start_rollback(connection);
                    Ok(())
                }
                Err(error) if is_generic(&error) && error.to_string().contains("overflow") => {
                    Err(lost_lease())
                }
                Err(error) if is_generic(&error) => Err(ended(error)),
                Err(error) => {
                    // The savepoint was there, so a commit that the hook has seen since is this one.
                    run.fate.get_or_insert(Fate::Undone);
                    // The low byte of each kind of `SQLITE_CONSTRAINT` is 19.
                    let is_constraint =
                        |code: &str| code.parse().is_ok_and(|code: u32| code & 0xff == 19);
                    Err(failed_commit(error, |code| !is_constraint(code)))
                }
            }
        })
    }

    fn roll_back<'a>(
        &'a self,
        connection: &'a mut SqliteConnection,
        run: &'a mut Run,
    ) -> Answer<'a, ()> {
        Box::pin(async move {
            note_commit(run);
            // This comes after any statement that the handler dropped, so the hook has seen those too.
            let outcome = connection.execute(query("ROLLBACK")).await;
            note_commit(run);
            run.fate.get_or_insert(Fate::Undone);
            Manager::start_rollback(connection);
            outcome.err().filter(|error| !is_generic(error)).map_or(Ok(()), Err)
        })
    }

    fn has_one_writer(&self) -> bool {
        true
    }
}
