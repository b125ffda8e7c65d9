//! The store on MySQL and MariaDB.
//!
//! Here a deadlock rolls a transaction back, and many statements commit one, while the handler goes on.
//! So the transaction begins with three things:
//!
//! - A savepoint, which is gone if the transaction is no longer ours.
//! - A *marker*: it writes its id into a row that belongs to its connection. If the transaction has ended
//!   and the id is there, the handler committed it. One row for each connection is much cheaper than a
//!   row that is inserted and deleted each time.
//! - A *fence*: the session's later transactions are `READ ONLY`, so once ours has ended, writes fail.
//!   After a deadlock the server still allows writes, so `autocommit` is off too, and we roll those back.
//!
//! If a handler drops a statement while sqlx prepares it, its answer is never read, and each later statement
//! gets the answer to an earlier one. So nothing is committed until the connection has repeated a value.

mod setup;

use std::time::SystemTime;

use sqlx::{
    Error, Executor, MySql, MySqlConnection, Row as _, SqlStr,
    mysql::{MySqlDatabaseError, MySqlTransactionManager as Manager},
    raw_sql,
};
use sqlx_core::transaction::TransactionManager;
use tokio::time::timeout;

use super::{
    dialect::{
        Answer, Dialect, Renewals, Row, Run, StoreDatabase, Value, bound, catch_up, ended,
        lost_lease, only_row, sql,
    },
    statements::Statements,
};
use crate::middleware::idempotency::session::{BoxFuture, Ending, Fate, NotCommitted};

const HOUR_MILLIS: u128 = 3_600_000;

/// Follows `COMMIT` or `ROLLBACK`, so that the session's `completion_type` has no say.
const PLAINLY: &str = "AND NO CHAIN NO RELEASE";

const NO_SUCH_SAVEPOINT: [u16; 1] = [1305];
/// The role may not use the database, or the table.
const DENIED: [u16; 3] = [1044, 1142, 1143];
/// The server is read-only, or the transaction is.
const READ_ONLY: [u16; 2] = [1290, 1792];

struct OnMySql {
    statements: Statements,
    table: String,
    /// An expression for the name of a connection's marker.
    marker: String,
    /// The statement that sets the fence up, and a condition that holds while it stands.
    fence: String,
    is_fenced: String,
    /// Takes the fence down, and gives the session the pool's `autocommit`.
    reset: String,
    /// Gives it their role.
    reset_role: SqlStr,
}

fn is_one_of(numbers: &[u16], error: &Error) -> bool {
    let error = error.as_database_error().and_then(|error| error.try_downcast_ref());
    error.is_some_and(|error: &MySqlDatabaseError| numbers.contains(&error.number()))
}

async fn execute(connection: &mut MySqlConnection, text: String) -> Result<(), Error> {
    connection.execute(raw_sql(sql(text))).await.map(drop)
}

fn out_of_step(cause: impl std::fmt::Display) -> Error {
    Error::Protocol(format!(
        "the handler may have dropped a statement while it was being prepared: {cause}"
    ))
}

impl StoreDatabase for MySql {
    fn __dialect(connection: &mut MySqlConnection) -> Answer<'_, Box<dyn Dialect<Self>>> {
        Box::pin(
            async move { Ok(Box::new(setup::learn(connection).await?) as Box<dyn Dialect<Self>>) },
        )
    }
}

/// Runs a statement. If a role that a handler has set may not run it, it runs again in the pool's role.
macro_rules! in_our_role {
    ($dialect:expr, $connection:expr, $statement:expr) => {
        match $statement.await {
            Err(error) if is_one_of(&DENIED, &error) => {
                match $connection.execute(raw_sql($dialect.reset_role.clone())).await {
                    Ok(_) => $statement.await,
                    Err(_) => Err(error),
                }
            }
            other => other,
        }
    };
}

impl OnMySql {
    fn begin_to_write(&self, Run { id, .. }: &Run) -> SqlStr {
        let Self { table, marker, fence, .. } = self;
        // It lives for a day. Its index changes only once an hour.
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
        let expires = (now / HOUR_MILLIS + 25) * HOUR_MILLIS;
        sql(format!(
            "BEGIN; INSERT INTO {table} (name, record, expires_at) VALUES ({marker}, '{id}', {expires}) \
             ON DUPLICATE KEY UPDATE record = '{id}', expires_at = {expires}; \
             SAVEPOINT api_envelope; {fence}"
        ))
    }

    /// Makes sure that answers belong to their statements. Returns whether the fence stands.
    async fn probe(&self, connection: &mut MySqlConnection, run: &Run) -> Result<bool, Error> {
        let select = sql(format!("SELECT CONCAT('{}', {})", run.id, self.is_fenced));
        let rows = connection.fetch_all(raw_sql(select)).await.map_err(out_of_step)?;
        let answer: Option<&str> = rows.first().and_then(|row| row.try_get_unchecked(0).ok());
        let is_fenced = answer.and_then(|text| text.strip_prefix(run.id.as_str()));
        is_fenced
            .map(|it| it == "1")
            .ok_or_else(|| out_of_step("a statement got the answer to another"))
    }

    /// Returns whether the key still held our claim.
    async fn write_record(
        &self,
        connection: &mut MySqlConnection,
        run: &Run,
        ending: &Ending<'_>,
    ) -> Result<bool, Error> {
        let values = Value::of_ending(ending);
        let write = || bound(&self.statements.finish, &values);
        let done = in_our_role!(self, connection, write().execute(&mut *connection))?;
        if done.rows_affected() > 0 {
            let is_repeated = matches!(values[1], Value::Millis(millis) if done.last_insert_id() == millis as u64);
            // A proxy need not pass that value on.
            if !is_repeated {
                self.probe(connection, run).await?;
            }
            return Ok(true);
        }
        // The handler may have taken the fence down, and left the transaction alone.
        self.probe(connection, run).await?;
        let again =
            format!("RELEASE SAVEPOINT api_envelope; SAVEPOINT api_envelope; {}", self.fence);
        execute(connection, again).await?;
        Ok(write().execute(connection).await?.rows_affected() > 0)
    }

    /// Does what comes before the commit. Returns whether the key, if there is one, still held our claim.
    async fn prepare(
        &self,
        connection: &mut MySqlConnection,
        run: &Run,
        ending: Option<Ending<'_>>,
    ) -> Result<bool, Error> {
        catch_up(connection).await?;
        match ending {
            Some(ending) => self.write_record(connection, run, &ending).await,
            None => self.probe(connection, run).await.map(|_| true),
        }
    }

    /// Finds out what was committed, once the savepoint has shown that the handler ended the transaction.
    async fn investigate(
        &self,
        connection: &mut MySqlConnection,
        run: &mut Run,
        is_fenced: bool,
    ) -> Result<(), Error> {
        // If the connection fails now, it is still known that the transaction ended.
        run.fate = Some(Fate::Unknown(
            "the handler's `Transaction` ended early, and then its connection failed",
        ));
        // A transaction that the handler began itself must not be committed by what follows.
        execute(connection, format!("ROLLBACK {PLAINLY}; UNLOCK TABLES; {}", self.reset)).await?;
        let Self { table, marker, .. } = self;
        let select =
            sql(format!("SELECT 1 FROM {table} WHERE name = {marker} AND record = '{}'", run.id));
        let marked = in_our_role!(self, connection, connection.fetch_all(raw_sql(select.clone())))?;
        run.fate = Some(if !marked.is_empty() {
            Fate::Committed
        } else if !is_fenced {
            Fate::Unknown(
                "the handler's `Transaction` was rolled back, and the handler made the session writable again",
            )
        } else {
            Fate::Undone
        });
        Ok(())
    }
}

impl Dialect<MySql> for OnMySql {
    fn statements(&self) -> &Statements {
        &self.statements
    }

    fn read<'a>(
        &'a self,
        connection: &'a mut MySqlConnection,
        sql: &'a SqlStr,
        values: &'a [Value<'a>],
    ) -> Answer<'a, Option<Row>> {
        Box::pin(async move {
            only_row(&in_our_role!(
                self,
                connection,
                bound(sql, values).fetch_all(&mut *connection)
            )?)
        })
    }

    fn change<'a>(
        &'a self,
        connection: &'a mut MySqlConnection,
        sql: &'a SqlStr,
        values: &'a [Value<'a>],
    ) -> Answer<'a, u64> {
        Box::pin(async move {
            Ok(in_our_role!(self, connection, bound(sql, values).execute(&mut *connection))?
                .rows_affected())
        })
    }

    fn begin<'a>(
        &'a self,
        connection: &'a mut MySqlConnection,
        run: &'a mut Run,
    ) -> Answer<'a, ()> {
        Box::pin(async move {
            if run.is_write {
                let begin = self.begin_to_write(run);
                match in_our_role!(
                    self,
                    connection,
                    Manager::begin(connection, Some(begin.clone()))
                ) {
                    // A POST that only reads still works on a server that takes no writes.
                    Err(error) if is_one_of(&READ_ONLY, &error) => run.is_write = false,
                    other => return other,
                }
            }
            Manager::begin(connection, Some(sql("BEGIN; SAVEPOINT api_envelope".to_owned()))).await
        })
    }

    fn commit<'a>(
        &'a self,
        connection: &'a mut MySqlConnection,
        run: &'a mut Run,
        ending: Option<Ending<'a>>,
        _: Option<Renewals<'a, MySql>>,
    ) -> BoxFuture<'a, Result<(), NotCommitted>> {
        Box::pin(async move {
            match self.prepare(connection, run, ending).await {
                Ok(true) => {}
                Ok(false) => return Err(lost_lease()),
                Err(error) => {
                    run.is_spoiled = !matches!(error, Error::Database(_));
                    return Err(ended(error));
                }
            }
            // If no answer comes, the marker cannot tell our commit from the handler's. The retry finds out.
            run.fate = Some(Fate::Undone);
            let commit =
                format!("RELEASE SAVEPOINT api_envelope; COMMIT {PLAINLY}; {}", self.reset);
            match execute(connection, commit).await {
                Ok(()) => forget_transaction(connection, run),
                Err(error) if is_one_of(&NO_SUCH_SAVEPOINT, &error) => {
                    run.fate = None;
                    return Err(ended(error));
                }
                // InnoDB defers no constraint, so no cause of a failed commit is permanent.
                Err(error) => return Err(NotCommitted::Transient(error.into())),
            }
            Ok(())
        })
    }

    fn roll_back<'a>(
        &'a self,
        connection: &'a mut MySqlConnection,
        run: &'a mut Run,
    ) -> Answer<'a, ()> {
        Box::pin(async move {
            if run.is_spoiled {
                return Ok(());
            }
            // sqlx can wait for an answer that will never come. Closing the connection rolls back too.
            timeout(run.timeout, catch_up(connection)).await.map_err(out_of_step)??;
            let is_fenced = self.probe(connection, run).await?;
            let is_open_question = run.is_write && run.fate.is_none();
            let check = if is_open_question { "RELEASE SAVEPOINT api_envelope; " } else { "" };
            match execute(connection, format!("{check}ROLLBACK {PLAINLY}; {}", self.reset)).await {
                Err(error) if is_one_of(&NO_SUCH_SAVEPOINT, &error) => {
                    self.investigate(connection, run, is_fenced).await?
                }
                other => other?,
            }
            forget_transaction(connection, run);
            Ok(())
        })
    }

    fn survives_drop(&self) -> bool {
        false
    }
}

/// Tells the driver that the transaction has ended. It sends a `ROLLBACK` for that with its next statement.
fn forget_transaction(connection: &mut MySqlConnection, run: &mut Run) {
    match Manager::get_transaction_depth(connection) {
        0 | 1 => Manager::start_rollback(connection),
        // The handler has leaked a nested transaction.
        _ => run.is_spoiled = true,
    }
}
