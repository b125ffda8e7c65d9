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

use std::time::SystemTime;

use sqlx::{
    Error, Executor, MySql, MySqlConnection, Row as _, SqlStr,
    mysql::{MySqlDatabaseError, MySqlTransactionManager as Manager},
    raw_sql,
};
use sqlx_core::transaction::TransactionManager;

use super::{
    dialect::{
        Answer, Dialect, Renewals, Row, Run, StoreDatabase, Value, bound, catch_up, ended,
        lost_lease, sql,
    },
    statements::{Spelling, Statements, TABLE, create_if_missing},
};
use crate::{
    error::RequestId,
    middleware::idempotency::session::{BoxFuture, Ending, Fate, NotCommitted},
};

const CREATE: &str = "CREATE TABLE IF NOT EXISTS api_envelope_keys_1 (name VARBINARY(255) PRIMARY KEY, record LONGBLOB NOT NULL, expires_at BIGINT NOT NULL, INDEX (expires_at)) ENGINE = InnoDB;";
const NOW: &str = "(TIMESTAMPDIFF(MICROSECOND, '1970-01-01', UTC_TIMESTAMP(6)) DIV 1000)";

const HOUR_MILLIS: u128 = 3_600_000;

const NO_SUCH_SAVEPOINT: [u16; 1] = [1305];
/// The role may not use the database, or the table.
const DENIED: [u16; 3] = [1044, 1142, 1143];
/// The server is read-only, or the transaction is.
const READ_ONLY: [u16; 2] = [1290, 1792];

struct OnMySql {
    statements: Statements,
    table: String,
    /// An expression for the name of a connection's marker. No key's name has a colon.
    marker: String,
    /// The statement that sets the fence up, and a condition that holds while it stands.
    fence: String,
    is_fenced: String,
    /// Gives the session the settings that the pool's connections have.
    reset: String,
    /// Gives it their role.
    reset_role: SqlStr,
}

fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

fn is_one_of(numbers: &[u16], error: &Error) -> bool {
    let error = error.as_database_error().and_then(|error| error.try_downcast_ref());
    error.is_some_and(|error: &MySqlDatabaseError| numbers.contains(&error.number()))
}

async fn execute(connection: &mut MySqlConnection, text: String) -> Result<(), Error> {
    connection.execute(raw_sql(sql(text))).await.map(drop)
}

/// The value of an expression, as text. `None` if it is NULL, or if the server does not know it.
async fn ask(connection: &mut MySqlConnection, expression: &str) -> Result<Option<String>, Error> {
    let select = sql(format!("SELECT CAST({expression} AS CHAR)"));
    match connection.fetch_all(raw_sql(select)).await {
        Ok(rows) => rows.first().map_or(Ok(None), |row| row.try_get_unchecked(0)),
        Err(Error::Database(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

impl StoreDatabase for MySql {
    fn __dialect(connection: &mut MySqlConnection) -> Answer<'_, Box<dyn Dialect<Self>>> {
        Box::pin(async move {
            create_if_missing(connection, |connection, text| connection.execute(text), CREATE)
                .await?;
            let database = ask(connection, "DATABASE()").await?;
            let table =
                database.map_or(TABLE.to_owned(), |name| format!("{}.{TABLE}", quoted(&name)));
            let mut statements = Statements::new(&Spelling {
                table: &table,
                binds: ["?"; 4],
                now: NOW,
                unlocked: " FOR UPDATE SKIP LOCKED",
                insert: ["INSERT IGNORE", ""],
                // The name of a table that has no alias needs no default database.
                sweep: [
                    &format!("DELETE {table} FROM"),
                    &format!(" AS old STRAIGHT_JOIN {table} ON {table}.name = old.name"),
                ],
            });

            // MariaDB has the first name from 11.1 on.
            let (read_only, was_read_only) =
                match ask(connection, "@@transaction_read_only").await? {
                    Some(value) => ("@@session.transaction_read_only", Some(value)),
                    None => ("@@session.tx_read_only", ask(connection, "@@tx_read_only").await?),
                };
            let is_on = |value: Option<String>| matches!(value.as_deref(), Some("1" | "ON"));
            let [was_read_only, autocommit] =
                [was_read_only, ask(connection, "@@autocommit").await?].map(is_on).map(u8::from);

            // A renewal is newer than the handler's snapshot, and MariaDB would refuse to replace it.
            let prefix = match ask(connection, "@@innodb_snapshot_isolation").await? {
                Some(_) => "SET STATEMENT innodb_snapshot_isolation = OFF FOR ",
                None => "",
            };
            let is_fenced = format!("({read_only} AND NOT @@session.autocommit)");
            // So this cannot commit by itself, even if our transaction has ended.
            statements.finish =
                sql(format!("{prefix}{} AND {is_fenced}", statements.finish.as_str()));

            let is_mariadb =
                ask(connection, "VERSION()").await?.is_some_and(|it| it.contains("MariaDB"));
            if is_mariadb {
                statements.read_or_claim = Some(sql(format!(
                    "INSERT INTO {table} (name, record, expires_at) VALUES (?, ?, {NOW} + ?) \
                     ON DUPLICATE KEY UPDATE expires_at = expires_at RETURNING record, expires_at - {NOW}"
                )));
            }
            let role = match ask(connection, "CURRENT_ROLE()").await? {
                Some(name) if is_mariadb => quoted(&name),
                // MySQL has quoted each name.
                list => list.unwrap_or("NONE".to_owned()),
            };
            Ok(Box::new(OnMySql {
                statements,
                marker: format!("CONCAT('marker:{}:', CONNECTION_ID())", RequestId::new()),
                table,
                fence: format!("SET {read_only} = 1, @@session.autocommit = 0"),
                is_fenced,
                reset: format!(
                    "SET {read_only} = {was_read_only}, @@session.autocommit = {autocommit}"
                ),
                reset_role: sql(format!("SET ROLE {role}")),
            }) as Box<dyn Dialect<Self>>)
        })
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

    async fn write_record(
        &self,
        connection: &mut MySqlConnection,
        ending: &Ending<'_>,
    ) -> Result<(), NotCommitted> {
        let (write, values) = (&self.statements.finish, Value::of_ending(ending));
        if self.change(connection, write, &values).await.map_err(ended)? > 0 {
            return Ok(());
        }
        // The handler may have made the session writable, and left the transaction alone.
        let again =
            format!("RELEASE SAVEPOINT api_envelope; SAVEPOINT api_envelope; {}", self.fence);
        execute(connection, again).await.map_err(ended)?;
        match self.change(connection, write, &values).await.map_err(ended)? {
            0 => Err(lost_lease()),
            _ => Ok(()),
        }
    }

    /// Finds out what was committed, once the savepoint has shown that the handler ended the transaction.
    async fn investigate(
        &self,
        connection: &mut MySqlConnection,
        run: &mut Run,
    ) -> Result<(), Error> {
        // If the connection fails now, it is still known that the transaction ended.
        run.fate = Some(Fate::Unknown(
            "the handler's `Transaction` ended early, and then its connection failed",
        ));
        let could_write = ask(connection, &self.is_fenced).await?.is_none_or(|it| it == "0");
        // A transaction that the handler began itself must not be committed by what follows.
        execute(connection, format!("ROLLBACK; UNLOCK TABLES; {}", self.reset)).await?;
        let Self { table, marker, .. } = self;
        let select =
            sql(format!("SELECT 1 FROM {table} WHERE name = {marker} AND record = '{}'", run.id));
        let marked = in_our_role!(self, connection, connection.fetch_all(raw_sql(select.clone())))?;
        run.fate = Some(if !marked.is_empty() {
            Fate::Committed
        } else if could_write {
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
            let row =
                in_our_role!(self, connection, bound(sql, values).fetch_all(&mut *connection))?
                    .pop();
            row.map(|row| Ok((row.try_get(0)?, row.try_get(1)?))).transpose()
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
            catch_up(connection).await.map_err(ended)?;
            if let Some(ending) = &ending {
                self.write_record(connection, ending).await?;
            }
            let commit = format!("RELEASE SAVEPOINT api_envelope; COMMIT; {}", self.reset);
            match execute(connection, commit).await {
                Ok(()) => forget_transaction(connection, run),
                Err(error) if is_one_of(&NO_SUCH_SAVEPOINT, &error) => return Err(ended(error)),
                // InnoDB defers no constraint, so no cause of a failed commit is permanent.
                Err(error) => {
                    run.fate = Some(Fate::Undone);
                    return Err(NotCommitted::Transient(error.into()));
                }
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
            catch_up(connection).await?;
            let is_open_question = run.is_write && run.fate.is_none();
            let check = if is_open_question { "RELEASE SAVEPOINT api_envelope; " } else { "" };
            match execute(connection, format!("{check}ROLLBACK; {}", self.reset)).await {
                Err(error) if is_one_of(&NO_SUCH_SAVEPOINT, &error) => {
                    self.investigate(connection, run).await?
                }
                other => other?,
            }
            forget_transaction(connection, run);
            Ok(())
        })
    }

    /// A statement that is dropped while it is being prepared leaves packets that nothing will read.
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
